package rw

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/plain"
)

// A writer shuts readers out when it enters, but one that has been woken may wait long for a P,
// while readers that never block keep them all. So readers shut themselves out: once they have
// passed passive writers for Patience, they set a bar, which is Writing without Held. They then
// park, and their Ps are free. Each write lifts the bar, but the time runs until a passive
// writer has been served, or the watcher has stood in for the readers.
//
//	(Bar) While there is a bar, some writer is inside Lock. It enters, or calls liftBar.
const (
	Patience = 200 * time.Microsecond

	// The field holds a flag, and above it the low bits of the clock in steps of 256 ns.
	timing  plain.State = 1 << 7
	clock   plain.State = 1<<32 - 1<<8
	passing             = timing | clock

	// passive is all that the word says of passive writers. It keeps no writer from the fast path.
	passive = awaited | passing
)

// Awaited starts the readers' time afresh.
func (c *Core) Awaited(yes bool) {
	var flag plain.State
	if yes {
		flag = awaited
	}
	for s := c.State.Load(); s&passive != flag && !c.State.CompareAndSwap(s, s&^passive|flag); {
		s = c.State.Load()
	}
}

// passWriters is for a reader that got in while writers were passive, leaving the word at s.
func (c *Core) passWriters(s plain.State) {
	reading, looked := c.look()
	if !looked {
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

// liftBar is for a writer that was cancelled while passive. If it cannot enter, another writer has
// done so or has a reservation (Bar).
func (c *Core) liftBar() {
	if c.State.Load()&Locked == Writing && plain.TryEnter(c) {
		c.giveUp()
	}
}
