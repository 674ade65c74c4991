package rw

import (
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// Readers on different cores slow each other down by writing to the same word. While a lock is
// open, each reader counts itself in a cell of its own P, which other Ps seldom touch. The idea of a
// count for each core comes from BRAVO (Dice and Kogan, 2019) and folly's SharedMutex.
//
// All locks share one table of cells, with a row for each P. A lock's address picks its column. A
// cell belongs to a lock only while it counts a read lock, so an unlocked lock takes up none. One
// that is abandoned while read-locked keeps its cell, and later locks use their word on that P.
//
// A reader adds itself to its cell and then checks that the base lock is free. A writer takes the
// base lock and then empties the cells. So either the writer finds the reader, or the reader sees
// the writer and withdraws.
var (
	cells    [256]row
	rowsUsed step.Uint64 // rows from this one on have never been written
	lastID   step.Uint64

	// owners has the address of the open lock that uses each column. The fast paths read it in place
	// of the lock's word, whose cache line they would otherwise fetch twice. A wrong entry costs only time.
	owners [columns]uintptr
)

// columns is a prime, so that a thousand locks in an array get different columns at almost any spacing.
const columns = 1021

// A row ends with unused cells, so that no cache line holds parts of two rows.
type row [columns + 8]cell

// A cell is one P's count of the read locks of one lock.
type cell struct {
	word step.Uint64 // zero, or a lock's tag plus a count of 1 to mostInCell
	usage
	passing passing
}

const mostInCell = 1<<16 - 1

func (c *Core) column() uint32 { return uint32(c.address()) % columns }

//go:norace
func (c *Core) hasColumn() bool {
	step.Racy()
	return owners[c.column()] == c.address()
}

//go:norace
func (c *Core) setOwner(address uintptr) {
	step.Racy()
	owners[c.column()] = address
}

// tag marks c's cells. The ID tells a new lock from an earlier one at its address that was abandoned while
// read-locked. The address tells a lock from a copy of it.
func (c *Core) tag() uint64 {
	return (c.ID.Load()*0x9e3779b97f4a7c15 ^ uint64(c.address())<<13) &^ mostInCell
}

func ownRowIndex() uint { return uint(spinpark.Proc()) % uint(len(cells)) }
func ownRow() *row      { return &cells[ownRowIndex()] }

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
	if !c.hasColumn() || !c.cellsAdmit() {
		return false
	}
	index := uint64(ownRowIndex())
	for used := rowsUsed.Load(); used <= index; used = rowsUsed.Load() {
		rowsUsed.CompareAndSwap(used, index+1)
	}
	own, tag := &cells[index][c.column()], c.tag()
	added := own.put(tag)
	if !added {
		return false
	}
	if c.cellsAdmit() {
		full := own.countRead()
		if full {
			c.Settle()
		}
		return true
	}
	// A writer has come. Try this very cell first (Withdraw).
	withdrawn := own.take(tag)
	if !withdrawn {
		c.leaveElsewhere()
	}
	return false
}

func (c *Core) takeFromAnyCell() bool {
	column, tag := c.column(), c.tag()
	for index := range rowsUsed.Load() {
		taken := cells[index][column].take(tag)
		if taken {
			return true
		}
	}
	return false
}

// gather moves every read lock from the cells into the word, and closes the cells if they no longer
// pay. The caller holds the base lock, and has since seen the word at s. It returns the new word.
func (c *Core) gather(s base.State) base.State {
	if s&open == 0 {
		return s
	}
	var change base.State
	var used tally
	column, tag := c.column(), c.tag()
	for index := range rowsUsed.Load() {
		l := &cells[index][column]
		change += l.takeAll(tag) * reader
		used.collect(&l.usage)
	}
	if !c.staysOpen(used) {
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
	return s
}
