package rw

import (
	"sync/atomic"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/gcr/internal/plain"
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
	engine.SkipLook(c)
	return c.State.Load()&plainBits == 0 && c.TryWrite()
}

// WaitWrite reports whether it got the write lock before done was closed.
func (c *Core) WaitWrite(done line.Done) bool {
	// As for a Mutex, the engine is needed only if the plain lock's own fast path fails.
	if !c.Enter(0, 0) && !engine.Acquire(c, done) {
		return false
	}
	return readers(c.gather(c.State.Add(shut))) == 0 || c.awaitReaders(done)
}

// TryWrite takes the write lock if that needs no waiting. It sets shut only if it succeeds, so
// it never makes a reader wait or a TryRead fail.
func (c *Core) TryWrite() bool {
	if c.State.CompareAndSwap(0, locked) {
		return true
	}
	if readers(c.State.Load()) > 0 || !plain.TryEnter(c) {
		return false
	}
	for s := c.gather(c.State.Load()); readers(s) == 0; s = c.State.Load() {
		if c.State.CompareAndSwap(s, s|shut) {
			return true
		}
	}
	c.release(0, false)
	return false
}

// awaitReaders waits for the last reader to leave. If done is closed first, it gives up the
// write and returns false.
func (c *Core) awaitReaders(done line.Done) bool {
	sample := engine.DrawSample()
	var spin spinpark.Spinner
	for readers(c.State.Load()) > 0 && c.keepSpinning(&spin) {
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
	var due plain.State
	if c.meter.Release() {
		due = plain.Due
	}
	if !c.State.CompareAndSwap(locked, due) {
		c.endWrite(due, "gcr: Unlock of unlocked RWMutex")
	}
}

// Downgrade ends a write, and takes a read lock in the same step.
func (c *Core) Downgrade() {
	c.meter.Release()
	c.endWrite(reader, "gcr: Downgrade of RWMutex that is not locked for writing")
}

// endWrite is release for a caller that should have the write lock. If it has not, misuse is fatal.
func (c *Core) endWrite(extra plain.State, misuse string) {
	s := c.State.Load()
	switch {
	case s&shut == 0 || readers(s) > 0:
		step.Fatal(misuse)
	case readers(s) < 0:
		step.Fatal(surplusRUnlock)
	}
	c.release(extra, true)
}

// release gives up the plain lock, lets in any readers that were shut out, and adds extra to the
// word as it does. wrote says whether the caller had the write lock, and so saw every reader leave.
func (c *Core) release(extra plain.State, wrote bool) {
	for s := c.State.Load(); s&blocked == 0; s = c.State.Load() {
		if !c.State.CompareAndSwap(s, s&^locked+extra) {
			continue
		}
		if s&plain.Wanted != 0 {
			engine.Released(c, s)
		}
		return
	}
	// Use WakeHead here, because Released may give the P to the next writer. That writer would shut out
	// the readers that have just been woken, so each would get one read and park again, for ever.
	if s := c.admitReaders(extra, wrote); s&plain.Wanted != 0 {
		engine.WakeHead(c)
	}
}
