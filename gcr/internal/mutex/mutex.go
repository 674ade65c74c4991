// Package mutex is gcr.Mutex: the kind of lock that is nothing but a word and a meter.
package mutex

import (
	"sync/atomic"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/gcr/internal/plain"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A Core is an engine.Lock whose one place is plain.Held. Every atomic operation on State is
// 32 bits wide: mixing widths stalls store forwarding.
type Core struct {
	_     [0]atomic.Uint64 // aligns it, and makes vet report copies
	State uint32
	meter advice.Meter
}

func (c *Core) Load() plain.State {
	if step.Checked {
		step.Access(&c.State, false)
	}
	return plain.State(atomic.LoadUint32(&c.State))
}

func (c *Core) CompareAndSwap(old, next plain.State) bool {
	if step.Checked {
		step.Access(&c.State, true)
	}
	return atomic.CompareAndSwapUint32(&c.State, uint32(old), uint32(next))
}

func (c *Core) Free(s plain.State) bool        { return s&plain.Held == 0 }
func (c *Core) Enter(s, next plain.State) bool { return c.CompareAndSwap(s, next|plain.Held) }
func (c *Core) Room(s plain.State) engine.Room { return engine.RoomOfHeld(s) }
func (c *Core) Meter() *advice.Meter           { return &c.meter }
func (c *Core) Record() *engine.Record         { return nil }

// EnterQuietly takes the lock if it is free and no other goroutine has a claim on it.
func (c *Core) EnterQuietly() bool {
	return c.CompareAndSwap(0, plain.Held) || engine.SkipLook(c) && c.CompareAndSwap(0, plain.Held)
}

// Wait reports whether it got the lock before done was closed.
func (c *Core) Wait(done line.Done) bool { return engine.Acquire(c, done) }

// Unlock is the fast path: one atomic addition. slow is always UnlockSlow. The compiler
// charges less for calling an argument, which lets this inline.
func (c *Core) Unlock(slow func(*Core, uint32)) {
	s := ^uint32(plain.Held - 1) // if Held was clear, the borrow sets it
	if c.meter.Release() {
		s = uint32(plain.Due - plain.Held)
	}
	if step.Checked {
		step.Access(&c.State, true)
	}
	if s = atomic.AddUint32(&c.State, s); s&uint32(plain.Held|plain.Wanted) != 0 {
		slow(c, s)
	}
}

// UnlockSlow finishes an Unlock that left the word at s.
//
//go:noinline
func UnlockSlow(c *Core, s uint32) {
	if plain.State(s)&plain.Held != 0 {
		step.Fatal("gcr: unlock of unlocked mutex")
	}
	engine.Released(c, plain.State(s))
}
