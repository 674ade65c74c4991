package rw

import (
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/gcr/internal/plain"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// LockSlow finishes a Lock whose fast path failed.
//
//go:noinline
func (c *Core) LockSlow() { c.WaitWrite(nil) }

// EnterQuietly takes the write lock if nobody else is using it or has a claim on it.
func (c *Core) EnterQuietly() bool { return c.State.CompareAndSwap(0, Locked) }

// WaitWrite reports whether it got the write lock before done was closed.
func (c *Core) WaitWrite(done line.Done) bool {
	return engine.Acquire(c, done) && c.awaitReaders(done)
}

// TryWrite takes the write lock if that needs no waiting.
func (c *Core) TryWrite() bool {
	if readers(c.State.Load()) > 0 && c.State.Load()&sharded == 0 || !plain.TryEnter(c) {
		return false
	}
	if readers(c.unshard()) == 0 {
		return true
	}
	c.endWrite(0)
	return false
}

// awaitReaders waits, with Writing set, for the last reader to leave (Write). If it is
// cancelled first it gives up the write and returns false.
//
//go:norace
func (c *Core) awaitReaders(done line.Done) bool {
	if readers(c.unshard()) == 0 {
		return true
	}
	sample, ok := engine.DrawSample(), true
	var spin spinpark.Spinner
	for s := c.State.Or(Draining) | Draining; ok; s = c.State.Load() {
		if readers(s) == 0 {
			if c.State.CompareAndSwap(s, s&^Draining) {
				break
			}
		} else if !spinpark.CanSpin() || !spin.Wait(&c.State.Raw, s, engine.LongSpin) {
			ok = c.parkWriter(done, sample) && !done.Closed()
		}
	}
	sample.Spun(&spin)
	sample.Record(c)
	if !ok {
		c.endWrite(0)
	}
	return ok
}

// parkWriter parks if there are still readers. It returns false if it was cancelled.
//
//go:norace
func (c *Core) parkWriter(done line.Done, sample *engine.Sample) bool {
	l, guard := c.lockLobby()
	defer guard.Unlock()
	return readers(c.State.Load()) == 0 || park(&l.writer, guard, line.Wakeup{}, done, sample)
}

// Unlock ends a write.
//
//go:norace
func (c *Core) Unlock() {
	if h := c.heat(); h.overlaps != 0 {
		h.overlaps = 0
	}
	var due plain.State
	if c.meter.Release() {
		due = plain.Due
	}
	if c.State.CompareAndSwap(Locked, due) {
		return
	}
	if c.State.Load()&(Locked|Draining) != Locked {
		step.Fatal("gcr: Unlock of unlocked RWMutex")
	}
	c.endWrite(due)
}

// Downgrade ends a write, and takes a read lock in the same step.
func (c *Core) Downgrade() {
	if c.State.Load()&(Locked|Draining) != Locked {
		step.Fatal("gcr: Downgrade of RWMutex that is not locked for writing")
	}
	c.meter.Release()
	c.endWrite(Reader)
}

// endWrite lets in the readers that were held back, and the next writer. It adds extra
// to the word as it does.
func (c *Core) endWrite(extra plain.State) {
	for {
		s := c.State.Load()
		if s&blocked != 0 {
			s = c.grant(extra - s&Draining)
		} else if !c.State.CompareAndSwap(s, s&^(Locked|Draining)+extra) {
			continue
		}
		if s&plain.Wanted != 0 {
			engine.Released(c, s)
		}
		return
	}
}
