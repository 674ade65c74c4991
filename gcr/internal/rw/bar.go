package rw

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/plain"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A writer shuts readers out when it enters, but one that has been woken may wait long for a P,
// while readers that never block keep them all. So readers shut themselves out: once they have
// passed passive writers for Patience, they set a bar, which is Writing without Held. They then
// park, and their Ps are free. Each write lifts the bar, but the time runs until a passive
// writer has been served.
//
//	(Bar) While there is a bar, some writer is inside Lock. It enters, or calls liftBar.
const (
	Patience = 400 * time.Microsecond

	// The field holds a flag, and above it the low bits of the clock in steps of 256 ns.
	timing  plain.State = 1 << 7
	clock   plain.State = 1<<32 - 1<<8
	passing             = timing | clock
)

// Awaited starts the readers' time afresh.
func (c *Core) Awaited(yes bool) {
	var flag plain.State
	if yes {
		flag = awaited
	}
	for s := c.State.Load(); s&(awaited|passing) != flag && !c.State.CompareAndSwap(s, s&^(awaited|passing)|flag); {
		s = c.State.Load()
	}
}

// passWriters is for a reader that got in while writers were passive, leaving the word at s.
func (c *Core) passWriters(s plain.State) {
	reading, timed := c.timePass()
	if !timed {
		return
	}
	now := plain.State(reading) & clock
	for ; s&(awaited|Locked) == awaited; s = c.State.Load() {
		next := s | Writing
		if s&timing == 0 {
			next = s | timing | now
		} else if time.Duration(int32(now-s&clock)).Abs() < Patience {
			return
		}
		if c.State.CompareAndSwap(s, next) {
			return
		}
	}
}

// Where writes are frequent, a look at the clock in each read would take a quarter of the time. So a
// P that sees a write between two looks less than frequent apart makes graceReads with no look.
const graceReads, frequent = 16, Patience / 4

// graces has what each P remembers of the last lock on which it passed writers. It is plain memory,
// and one that is lost gives no grace.
var graces [len(cells)]struct {
	reading      int64
	lock         uintptr
	writes, left uint16
	_            [108]byte
}

// timePass reports whether the caller's read counts against Patience, and if so the clock.
//
//go:norace
func (c *Core) timePass() (reading int64, timed bool) {
	g := &graces[rowOf(spinpark.Proc())]
	if g.lock == c.address() && g.left > 0 {
		g.left--
		return 0, false
	}
	reading, writes := spinpark.Now(), c.meter.Count()
	timed = g.lock != c.address() || g.writes == writes || time.Duration(reading-g.reading).Abs() >= frequent
	if g.lock, g.reading, g.writes, g.left = c.address(), reading, writes, 0; !timed {
		g.left = graceReads
	}
	return reading, timed
}

// liftBar is for a writer that was cancelled while passive. If it cannot enter, another writer has
// done so or has a reservation (Bar).
func (c *Core) liftBar() {
	if c.State.Load()&Locked == Writing && plain.TryEnter(c) {
		c.giveUp()
	}
}
