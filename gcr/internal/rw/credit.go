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

// An account says whether a lock's cells are paying their way.
//
// Heuristic cell-credit: cells make reads cheaper and writes dearer, since a writer must fetch every cell that
// was used. So an open lock keeps an account. Reads earn credit, writes spend it, and the cells close
// when it runs out.
type account struct {
	credit step.Loose[int16] // reads earned less reads spent, divided by the cells in use
}

const (
	costOfWrite = 4   // a write moves about this many cache lines for each cell, and a read saves about one move
	firstCredit = 32  // enough for a trial of a few writes
	mostCredit  = 256 // so that a change of load closes the cells soon

	// The cells open once readers on one P have met others in the word overlapsToOpen times.
	overlapsToOpen = 2

	// Cells help only if the word changes often. They do nothing for nested or slow readers, and opening them
	// would leave such a lock unequal to a new one. So a reader first watches the word for a moment. If
	// the word stands still, overlapsToRetry more overlaps go by before the next try.
	looks, betweenLooks, overlapsToRetry = 4, 125 * time.Nanosecond, 256
)

// usage is what a P has counted in one cell, for whichever locks have its column.
type usage struct {
	reads    step.Loose[uint16] // since the last gather
	overlaps step.Loose[int16]  // in the word of a lock that is not open
}

// A tally sums the reads in a lock's cells.
type tally struct{ cells, reads, busiest int }

func (t *tally) collect(u *usage) {
	if n := int(u.reads.Get()); n > 0 {
		u.reads.Set(0)
		t.cells, t.reads, t.busiest = t.cells+1, t.reads+n, max(t.busiest, n)
	}
}

// earned returns the credit that the reads have earned. Those in the busiest cell earn none, because
// a lock that only one core uses is faster on its word.
func (t tally) earned() int { return (t.reads - t.busiest) / max(t.cells, 1) }

// countRead reports whether the count of reads is full. The reader should then call Settle, so
// that a lock which is never written still notices when it has gone quiet.
func (u *usage) countRead() (full bool) {
	n := u.reads.Get()
	if n < math.MaxUint16 {
		u.reads.Set(n + 1)
	}
	return n == math.MaxUint16
}

// usedWord is for a reader that has entered by the word, and left it at s.
func (c *Core) usedWord(s base.State) {
	switch isOpen := s&open != 0; {
	case isOpen != c.hasColumn():
		c.betweenWrites((*Core).mendColumn)
	case !isOpen && readers(s) > 1:
		c.noteOverlap(s)
	}
}

func (c *Core) noteOverlap(s base.State) {
	overlaps := &ownRow()[c.column()].overlaps
	n := overlaps.Get() + 1
	switch {
	case n < overlapsToOpen:
		overlaps.Set(n)
	case !engine.Disabled(c) && c.changesSoon(s):
		overlaps.Set(0)
		c.OpenCells()
	default:
		overlaps.Set(n - overlapsToRetry)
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

// CloseAllCells takes every lock's column away, so that each closes its cells at its next use. Those
// that are still enabled soon open them again.
//
//go:norace
func CloseAllCells() {
	for column := range owners {
		owners[column] = 0
	}
}

// betweenWrites calls change with the base lock held, and gives it the word. If the base lock is
// taken it does nothing. Readers are not shut out meanwhile.
func (c *Core) betweenWrites(change func(*Core, base.State)) {
	if base.TryEnter(c) {
		change(c, c.State.Load())
		c.release(0, false)
	}
}

func (c *Core) openCells(s base.State) {
	if s&open != 0 || engine.Disabled(c) {
		return
	}
	if c.ID.Load() == 0 {
		c.ID.Store(lastID.Add(1))
	}
	c.account.credit.Set(firstCredit)
	c.setOwner(c.address()) // any earlier owner may be long gone, and if not will close its cells
	c.State.Add(open)
}

// mendColumn closes the cells of a lock that has lost its column to another. It also gives up a
// column that an earlier lock at the same address has left behind.
func (c *Core) mendColumn(s base.State) {
	switch isOpen, hasColumn := s&open != 0, c.hasColumn(); {
	case isOpen && !hasColumn:
		c.gather(s)
	case hasColumn && !isOpen:
		c.setOwner(0)
	}
}

// staysOpen brings the account up to date for a gather, and reports whether the cells should stay open.
func (c *Core) staysOpen(used tally) bool {
	a := &c.account
	credit := min(int(a.credit.Get())+used.earned()-costOfWrite, mostCredit)
	hasColumn := c.hasColumn()
	if credit >= 0 && hasColumn && !engine.Disabled(c) {
		a.credit.Set(int16(credit))
		return true
	}
	if hasColumn {
		c.setOwner(0)
	}
	return false
}
