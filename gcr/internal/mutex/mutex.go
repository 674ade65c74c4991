// Package mutex is the slow paths of gcr.Mutex: the kind of lock that is nothing but
// a state word.
package mutex

import (
	"github.com/gcrlock/gcrlock/gcr/internal/admission"
	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A Core is an admission.Lock whose one place is its Held bit.
type Core struct{ State step.Uint64 }

func (c *Core) Word() *step.Uint64                    { return &c.State }
func (c *Core) Room(s admission.State) admission.Room { return admission.RoomOfHeld(s) }
func (c *Core) Queue() *admission.Queue               { return nil }

func (c *Core) Enter(s admission.State) bool {
	return c.State.CompareAndSwap(s, admission.Entering(s)|admission.Held)
}

// LockSlow finishes a Lock whose fast path failed.
//
//go:noinline
func (c *Core) LockSlow() {
	if !c.EnterQuietly() {
		c.Wait(nil)
	}
}

// EnterQuietly takes the lock if it is free and no other goroutine has a claim on it.
func (c *Core) EnterQuietly() bool {
	s := c.State.Load()
	if s&admission.Held != 0 || !admission.Open(s) {
		return false
	}
	if s&admission.Due != 0 {
		admission.Tally(c, s)
	}
	return c.Enter(s)
}

// Wait reports whether it got the lock before done was closed.
func (c *Core) Wait(done line.Done) bool { return admission.Acquire(c, done) }

// UnlockSlow finishes an Unlock that left the word at s.
//
//go:noinline
func (c *Core) UnlockSlow(s admission.State) {
	if s&admission.Held != 0 {
		step.Fatal("gcr: unlock of unlocked mutex")
	}
	admission.Released(c)
}
