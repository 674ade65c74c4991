package rw

import (
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/table"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// Readers on different cores slow each other down by writing to the same word. While a lock is
// open, each reader counts itself in a cell of its own P, which other Ps seldom touch. The idea of a
// count for each core comes from BRAVO (Dice and Kogan, 2019) and folly's SharedMutex.
//
// All locks share one table of cells, with a row for each P. A lock's address picks its column. A
// cell belongs to a lock only while it counts a read lock, so an unlocked lock takes up none, but for the
// rare debt that hints.go describes. One that is abandoned while read-locked keeps its cell, and later locks use their word on that P.
//
// A reader adds itself to its cell and then checks that the base lock is free. A writer takes the
// base lock and then empties the cells. So either the writer finds the reader, or the reader sees
// the writer and withdraws.
var (
	cells    [256][1<<columnBits + 8]cell // the unused cells keep any cache line from holding parts of two rows
	rowsUsed step.Uint64                  // rows from this one on have never been written
)

const columnBits = 10

// A cell is one P's count of the read locks of one lock.
type cell struct {
	word step.Uint64 // zero, or a lock's tag plus a count of 1 to mostInCell

	// These count for whichever locks have this column. See credit.go.
	reads    step.Loose[uint16] // since the last gather
	overlaps step.Loose[int16]  // in the word of a lock that is not open
	passing
}

// A tag is a lock's address, moved up to make room for a count. That leaves it 57 bits, and no CPU that Go runs on uses more.
const tagShift, mostInCell = 7, 8<<tagShift - 1

func (c *Core) tag() uint64    { return uint64(uintptr(unsafe.Pointer(c))) << tagShift }
func (c *Core) column() uint64 { return c.tag() * table.GoldenRatio >> (64 - columnBits) }
func (c *Core) ownCell() *cell { return &cells[uint8(spinpark.Proc())][c.column()] }

// countOf returns how many read locks a cell's word holds for the lock that has tag.
func countOf(tag, word uint64) uint64 {
	if word&^mostInCell != tag {
		return 0
	}
	return word & mostInCell
}

// put adds a read lock. It fails if the cell is full or belongs to another lock.
func (l *cell) put(tag uint64) bool {
	word := l.word.Load()
	n := countOf(tag, word)
	return (word == 0 || n > 0 && n < mostInCell) && l.word.CompareAndSwap(word, tag+n+1)
}

// take removes a read lock, and reports whether there was one.
func (l *cell) take(tag uint64) bool {
	for {
		word := l.word.Load()
		next := word - 1
		switch countOf(tag, word) {
		case 0:
			return false
		case 1:
			next = 0
		}
		if l.word.CompareAndSwap(word, next) {
			return true
		}
	}
}

// takeAll removes every read lock, and returns how many there were.
func (l *cell) takeAll(tag uint64) uint64 {
	for {
		word := l.word.Load()
		n := countOf(tag, word)
		if n == 0 || l.word.CompareAndSwap(word, 0) {
			return n
		}
	}
}

func (c *Core) cellsAdmit() bool { return c.State.Load()&(open|base.Held) == open }

// enterCell takes a read lock in the cell of the caller's P, and reports whether it could.
func (c *Core) enterCell() bool {
	if s := c.State.Load(); s&(open|base.Held) != open {
		c.hintAtCells(s)
		return false
	}
	row := uint64(uint8(spinpark.Proc()))
	for used := rowsUsed.Load(); used <= row; used = rowsUsed.Load() {
		rowsUsed.CompareAndSwap(used, row+1)
	}
	own := &cells[row][c.column()]
	added := own.put(c.tag())
	if !added {
		return false
	}
	if c.cellsAdmit() {
		c.usedCell(own)
		return true
	}
	c.withdraw(own)
	return false
}

// withdraw is for a reader that has added itself to a cell, and then found a writer. It tries that very cell first (Withdraw).
func (c *Core) withdraw(own *cell) {
	withdrawn := own.take(c.tag())
	if !withdrawn {
		c.leaveElsewhere(turnedBack)
	}
}

// leaveElsewhere gives up a read lock that is not in the caller's cell (Count). It may be in the
// word, or in the cell of the P on which it was taken.
func (c *Core) leaveElsewhere(how leaving) {
	for left := false; !left; {
		s := c.State.Load()
		if readers(s) > 0 || s&open == 0 {
			left = c.leaveWord(s, how)
		} else {
			left = c.takeFromAnyCell() || c.leaveAfterSearch(s, how)
		}
	}
}

// leaveWord subtracts a read lock from the word, and reports whether that was still at s.
func (c *Core) leaveWord(s base.State, how leaving) bool {
	left := c.State.CompareAndSwap(s, s-reader)
	if left {
		c.left(s-reader, how)
	}
	return left
}

func (c *Core) takeFromAnyCell() bool {
	for row := range rowsUsed.Load() {
		taken := cells[row][c.column()].take(c.tag())
		if taken {
			return true
		}
	}
	return false
}

// leaveAfterSearch is for a reader that saw no count in the word s, and then found none in the cells. It
// reports whether it has given up a read lock.
func (c *Core) leaveAfterSearch(s base.State, how leaving) bool {
	if s&shut != 0 {
		return c.leaveWord(s, how) // the writer is carrying the count from a cell to the word, and will cancel the debt
	}
	// Either other readers moved the count during the search, or there is none. Gathering the cells shows which.
	entered := base.TryEnter(c)
	if !entered {
		spinpark.Yield()
		return false
	}
	s = c.gather(c.State.Load())
	if readers(s) == 0 {
		step.Fatal(surplusRUnlock)
	}
	c.release(^(reader - 1), gaveUp)
	return true
}

// countInCells returns how many read locks the cells hold for c's address.
func (c *Core) countInCells() (n uint64) {
	for row := range rowsUsed.Load() {
		n += countOf(c.tag(), cells[row][c.column()].word.Load())
	}
	return n
}

// gather moves every read lock from the cells into the word, and closes the cells if they no longer
// pay. The caller holds the base lock, and has since seen the word at s. It returns the new word.
func (c *Core) gather(s base.State) base.State {
	if s&open == 0 {
		return s
	}
	var change base.State
	var used tally
	for row := range rowsUsed.Load() {
		l := &cells[row][c.column()]
		change += l.takeAll(c.tag()) * reader
		used.collect(l)
	}
	staysOpen := c.staysOpen(used)
	if !staysOpen {
		change -= open
	}
	if change == 0 {
		s = c.State.Load()
	} else {
		s = c.State.Add(change)
	}
	if readers(s) < 0 {
		step.Fatal(surplusRUnlock)
	}
	c.hintAtCells(s)
	if !staysOpen {
		c.countOpen(-1)
	}
	return s
}
