package gcr

import (
	"sync/atomic"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/waitlist"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A mutexCore is the inside of a Mutex: an engine.Lock with room for one goroutine. Every atomic operation on State is 32 bits
// wide, because a CPU is slower when operations of two widths use one word.
type mutexCore struct {
	State uint32
	meter advice.Meter
}

func (c *mutexCore) Load() base.State {
	if step.Checked {
		step.Access(&c.State, false)
	}
	return base.State(atomic.LoadUint32(&c.State))
}

func (c *mutexCore) CompareAndSwap(old, next base.State) bool {
	if step.Checked {
		step.Access(&c.State, true)
	}
	return atomic.CompareAndSwapUint32(&c.State, uint32(old), uint32(next))
}

func (c *mutexCore) Free(s base.State) bool        { return s&base.Held == 0 }
func (c *mutexCore) Enter(s, next base.State) bool { return c.CompareAndSwap(s, next|base.Held) }
func (c *mutexCore) Room(s base.State) engine.Room { return engine.RoomOfHeld(s) }
func (c *mutexCore) Meter() *advice.Meter          { return &c.meter }
func (c *mutexCore) Record() *engine.Record        { return nil }

// EnterQuietly takes the lock if it is free and no other goroutine has a claim on it.
func (c *mutexCore) EnterQuietly() bool {
	return c.CompareAndSwap(0, base.Held) || engine.Try(c, c.enterAfterSkip)
}

func (c *mutexCore) enterAfterSkip() bool { return engine.SkipReview(c) && base.TryEnter(c) }

// TryLock takes the lock if that needs no waiting and no review.
func (c *mutexCore) TryLock() bool { return engine.Try(c, func() bool { return engine.TryAcquire(c) }) }

// Wait reports whether it got the lock before done was closed.
func (c *mutexCore) Wait(done waitlist.Done) bool { return engine.Acquire(c, done, true) }

// nudgeMutex is a figures.Nudge.
func nudgeMutex(m *advice.Meter) {
	base.Advise((*mutexCore)(unsafe.Add(unsafe.Pointer(m), -int(unsafe.Offsetof(mutexCore{}.meter)))), base.Losing)
}

// Unlock is the fast path: one atomic addition. slow is always unlockSlow. It is an argument because
// the compiler rates such a call as cheaper, which lets it inline Unlock.
func (c *mutexCore) Unlock(slow func(*mutexCore, uint32)) {
	s := ^uint32(base.Held - 1) // if Held was clear, the borrow sets it
	if c.meter.Release() {
		s = uint32(base.Due - base.Held)
	}
	if step.Checked {
		step.Access(&c.State, true)
	}
	s = atomic.AddUint32(&c.State, s)
	if s&uint32(base.Held|base.Wanted|base.Timed) != 0 {
		slow(c, s)
	}
}

// unlockSlow finishes an Unlock that left the word at s.
//
//go:noinline
func unlockSlow(c *mutexCore, s uint32) {
	if base.State(s)&base.Held != 0 {
		step.Fatal("gcr: unlock of unlocked mutex")
	}
	engine.HoldEnds(c, base.State(s), base.State(s)&base.Wanted != 0)
	if base.State(s)&base.Wanted != 0 {
		engine.Released(c, base.State(s))
	}
}
