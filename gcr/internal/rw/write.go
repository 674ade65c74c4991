package rw

import (
	"sync/atomic"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/waitlist"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// Lock is the fast path: one atomic operation. slow is always LockSlow.
func (c *Core) Lock(slow func(*Core)) {
	if step.Checked {
		step.Access(&c.State.Raw, true)
	}
	if !atomic.CompareAndSwapUint64((*uint64)(unsafe.Pointer(c)), 0, locked) {
		slow(c)
	}
}

// LockSlow finishes a Lock that missed the fast path.
//
//go:noinline
func LockSlow(c *Core) { c.WaitWrite(nil) }

// EnterQuietly takes the write lock if nobody else is using it or has a claim on it.
func (c *Core) EnterQuietly() bool {
	if c.State.CompareAndSwap(0, locked) {
		return true
	}
	engine.SkipReview(c)
	return c.State.Load()&baseBits == 0 && c.TryWrite()
}

// WaitWrite reports whether it got the write lock before done was closed.
func (c *Core) WaitWrite(done waitlist.Done) bool {
	entered := engine.Acquire(c, done)
	if !entered {
		return false
	}
	s := c.gather(c.State.Add(shut))
	return readers(s) == 0 || c.awaitReaders(done)
}

// TryWrite takes the write lock if that needs no waiting. It sets shut only if it succeeds, so
// it never makes a reader wait or a TryRead fail.
func (c *Core) TryWrite() bool {
	if c.State.CompareAndSwap(0, locked) {
		return true
	}
	if readers(c.State.Load()) > 0 || !engine.TryAcquire(c) {
		return false
	}
	s := c.gather(c.State.Load())
	for ; readers(s) == 0; s = c.State.Load() {
		if c.State.CompareAndSwap(s, s|shut) {
			return true
		}
	}
	c.release(0, false)
	return false
}

// awaitReaders waits for the last reader to leave. If done is closed first, it gives up the
// write and returns false.
func (c *Core) awaitReaders(done waitlist.Done) bool {
	sample := engine.DrawSample()
	var spin spinpark.Spinner
	for goOn := true; goOn && readers(c.State.Load()) > 0; {
		goOn = c.keepSpinning(&spin)
	}
	sample.Spun(&spin)
	cancelled := false
	if readers(c.State.Load()) > 0 {
		since := c.beginWritersWait()
		for !cancelled && readers(c.State.Load()) > 0 {
			cancelled = !c.parkWriter(done, sample)
		}
		c.endWritersWait(since)
	}
	sample.Record(c)
	if cancelled {
		c.release(0, false)
	}
	return !cancelled
}

// Unlock ends a write.
func (c *Core) Unlock() {
	var due base.State
	review := c.meter.Release()
	if review {
		due = base.Due
	}
	if !c.State.CompareAndSwap(locked, due) {
		c.endWrite(0, "gcr: Unlock of unlocked RWMutex")
	}
}

// Downgrade ends a write, and takes a read lock in the same step.
func (c *Core) Downgrade() {
	c.meter.Release()
	c.endWrite(reader, "gcr: Downgrade of RWMutex that is not locked for writing")
}

// endWrite is release for a caller that should have the write lock. If it has not, misuse is fatal.
func (c *Core) endWrite(extra base.State, misuse string) {
	s := c.State.Load()
	switch {
	case s&shut == 0 || readers(s) > 0:
		step.Fatal(misuse)
	case readers(s) < 0:
		step.Fatal(surplusRUnlock)
	}
	c.release(extra, true)
}

// release gives up the base lock, lets in any readers that were shut out, and adds extra to the
// word as it does. wrote says whether the caller had the write lock, and so saw every reader leave.
func (c *Core) release(extra base.State, wrote bool) {
	if c.meter.Due() {
		extra += base.Due // it has been clear since the caller entered, so this sets it
	}
	s, released := c.State.Load(), false
	for !released && s&blocked == 0 {
		released = c.State.CompareAndSwap(s, s&^locked+extra)
		if !released {
			s = c.State.Load()
		}
	}
	if !released {
		s = c.admitReaders(extra, wrote)
	}
	if s&base.Wanted != 0 {
		engine.Released(c, s)
	}
}
