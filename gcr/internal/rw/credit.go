package rw

import (
	"math"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// This file decides when a lock uses cells. No choice here can make the lock wrong.
//
// Heuristic cell-credit: cells make reads cheaper and writes dearer, since a writer must fetch every cell that
// was used. So an open lock keeps an account in Core.credit. Reads earn credit, writes spend it, and the cells close
// when it runs out.
const (
	costOfWrite = 4   // a write moves about this many cache lines for each cell, and a read saves about one move
	firstCredit = 32  // enough for a trial of a few writes
	mostCredit  = 127 // so that a change of load closes the cells soon

	// The cells open once readers on one P have met others in the word overlapsToOpen times. After
	// a try that fails, and after the cells have closed, overlapsToRetry more go by before the next.
	overlapsToOpen, overlapsToRetry = 2, 256

	// Cells help only if the word changes often. They do nothing for nested or slow readers, and opening them
	// would leave such a lock unequal to a new one. So a reader first watches the word for a moment.
	looks, betweenLooks = 4, 125 * time.Nanosecond

	// A P looks at the off switch and at waiting writers once in so many reads.
	readsPerCheck = 32
)

// A tally sums the reads in a lock's cells.
type tally struct{ cells, reads, busiest int }

func (t *tally) collect(l *cell) {
	if n := int(l.reads.Get()); n > 0 {
		l.reads.Set(0)
		t.cells, t.reads, t.busiest = t.cells+1, t.reads+n, max(t.busiest, n)
	}
}

// earned returns the credit that the reads have earned. Those in the busiest cell earn none, because
// a lock that only one core uses is faster on its word.
func (t tally) earned() int { return (t.reads - t.busiest) / max(t.cells, 1) }

// checkIsDue reports whether the next read in l is the one in readsPerCheck.
func (l *cell) checkIsDue() bool { return (l.reads.Get()+1)%readsPerCheck == 0 }

// usedCell is for a reader that has entered by a cell. Through it, a lock that is never written notices that it has gone
// quiet, or has been switched off.
func (c *Core) usedCell(own *cell) {
	n := own.reads.Get() + 1
	own.reads.Set(n)
	if n%readsPerCheck == 0 && (n > math.MaxUint16-readsPerCheck || engine.Disabled(c)) {
		c.Settle()
	}
}

// usedWord is for a reader that has entered by the word, and left it at s.
func (c *Core) usedWord(s base.State) {
	if readers(s) == -mostReaders {
		step.Fatal("gcr: too many read locks of one RWMutex")
	}
	switch {
	case s&open != 0:
		c.hintAtCells(s)
	case readers(s) > 1:
		c.noteOverlap(s)
	}
}

func (c *Core) noteOverlap(s base.State) {
	overlaps := &c.ownCell().overlaps
	n := overlaps.Get() + 1
	if n < overlapsToOpen {
		overlaps.Set(n)
		return
	}
	overlaps.Set(n - overlapsToRetry)
	if engine.Disabled(c) {
		c.hintAtSwitch()
	} else if c.changesSoon(s) {
		overlaps.Set(0)
		c.OpenCells()
	}
}

func (c *Core) changesSoon(s base.State) bool {
	var spin spinpark.Spinner
	for range looks {
		spin.Delay(betweenLooks)
		if c.State.Load() != s {
			return true
		}
	}
	return false
}

// UsesCells reports whether the cells are open.
func (c *Core) UsesCells() bool { return c.State.Load()&open != 0 }

// OpenCells lets readers use cells, unless a writer is in the way.
func (c *Core) OpenCells() { c.betweenWrites((*Core).openCells) }

// Settle brings the account up to date as a write would, unless a writer is in the way.
func (c *Core) Settle() { c.betweenWrites(func(c *Core, s base.State) { c.gather(s) }) }

// betweenWrites calls change with the base lock held, and gives it the word. If the base lock is
// taken it does nothing. Readers are not shut out meanwhile.
func (c *Core) betweenWrites(change func(*Core, base.State)) {
	entered := base.TryEnter(c)
	if entered {
		change(c, c.State.Load())
		c.release(0, gaveUp)
	}
}

// openCells does nothing if the cells have a count for c's address. An earlier lock there may have been
// abandoned while read-locked, and c must not inherit that.
func (c *Core) openCells(s base.State) {
	if s&open == 0 && !engine.Disabled(c) && c.countInCells() == 0 {
		c.credit.Set(firstCredit)
		c.countOpen(1)
		c.hintAtCells(c.State.Add(open))
	}
}

// staysOpen brings the account up to date for a gather, and reports whether the cells should stay open.
func (c *Core) staysOpen(used tally) bool {
	credit := min(int(c.credit.Get())+used.earned()-costOfWrite, mostCredit)
	if credit < 0 || engine.Disabled(c) {
		for row := range rowsUsed.Load() {
			cells[row][c.column()].overlaps.Set(-overlapsToRetry)
		}
		return false
	}
	c.credit.Set(int8(credit))
	return true
}
