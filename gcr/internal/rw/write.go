package rw

import (
	"sync/atomic"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/gcr/internal/plain"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// Lock is the fast path: one atomic operation, also while other writers are at the gate. slow is
// always LockSlow.
//
//go:norace
func (c *Core) Lock(slow func(*Core)) {
	s := c.State.Raw & passive
	if step.Checked {
		step.Access(&c.State.Raw, true)
	}
	if !atomic.CompareAndSwapUint64((*uint64)(unsafe.Pointer(c)), s, s|Locked) {
		slow(c)
	}
}

// LockSlow finishes a Lock whose fast path failed.
//
//go:noinline
func LockSlow(c *Core) { c.WaitWrite(nil) }

// EnterQuietly takes the write lock if nobody else is using it or has a claim on it.
func (c *Core) EnterQuietly() bool {
	if c.enterUnhinted() || engine.SkipLook(c) && c.enterUnhinted() {
		return true
	}
	return c.State.Load()&(sharded|awaited) == sharded && c.TryWrite() // shards outlast their readers
}

func (c *Core) enterUnhinted() bool {
	s := c.State.Load() & passive
	return c.State.CompareAndSwap(s, s|Locked)
}

// WaitWrite reports whether it got the write lock before done was closed.
func (c *Core) WaitWrite(done line.Done) bool {
	if now, yes := c.keptReading(); yes {
		advice.NoteGreedy(&c.meter, step.Self(), now)
	}
	if !engine.Acquire(c, done) {
		c.liftBar()
		return false
	}
	return c.drained() || c.awaitReaders(done)
}

// TryWrite takes the write lock if that needs no waiting.
func (c *Core) TryWrite() bool {
	if c.seemsRead() || !plain.TryEnter(c) {
		return false
	}
	if c.drained() {
		return true
	}
	c.giveUp()
	return false
}

// drained is for the writer that has entered. It reports whether that has the lock (Write).
func (c *Core) drained() bool {
	s := c.unshard()
	for ; s&Draining != 0 && readers(s) == 0; s = c.State.Load() {
		if c.State.CompareAndSwap(s, s&^Draining) {
			return true
		}
	}
	return s&Draining == 0
}

// awaitReaders waits for the last reader to leave. If it is cancelled first it gives up the write
// and returns false.
//
//go:norace
func (c *Core) awaitReaders(done line.Done) bool {
	sample, ok := engine.DrawSample(), true
	var spin spinpark.Spinner
	for ok && !c.drained() {
		if s := c.State.Load(); !c.running(s) && !spinpark.CanSpin() || !spin.Wait(&c.State.Raw, s, engine.LongSpin) {
			ok = c.parkWriter(done, sample) && !done.Closed()
		}
	}
	sample.Spun(&spin)
	sample.Record(c)
	if !ok {
		c.giveUp()
	}
	return ok
}

// running reports whether some of the readers in s are more than grants, and so may be about to leave.
func (c *Core) running(s plain.State) bool { return readers(s) > int64(c.grants.Load()&^firm) }

// parkWriter parks if there are still readers. It returns false if it was cancelled.
//
//go:norace
func (c *Core) parkWriter(done line.Done, sample *engine.Sample) bool {
	l, guard := c.lockLobby()
	defer guard.Unlock()
	defer c.State.And(^asleep)
	return readers(c.State.Add(asleep)) == 0 || park(l.writer.Join(done, false, false), guard, line.Wakeup{}, sample)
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
	if s := c.State.Load() & passive; c.State.CompareAndSwap(s|Locked, s|due) {
		return
	}
	if !written(c.State.Load()) {
		step.Fatal("gcr: Unlock of unlocked RWMutex")
	}
	c.endWrite(due, false)
}

// Downgrade ends a write, and takes a read lock in the same step.
func (c *Core) Downgrade() {
	if !written(c.State.Load()) {
		step.Fatal("gcr: Downgrade of RWMutex that is not locked for writing")
	}
	c.meter.Release()
	c.endWrite(Reader, true)
}

// giveUp is for a writer that has entered and will not write. The next may wait long for the same
// readers, so each one that was held back must get in now.
func (c *Core) giveUp() { c.endWrite(0, true) }

// endWrite lets in the readers that were held back, and the next writer. It adds extra
// to the word as it does. If firmly is set, no other reader can take the place of one of them.
func (c *Core) endWrite(extra plain.State, firmly bool) {
	for {
		s := c.State.Load()
		if s&blocked != 0 {
			s = c.grant(extra-s&Draining, firmly)
		} else if !c.State.CompareAndSwap(s, s&^(Locked|Draining)+extra) {
			continue
		}
		if s&plain.Wanted != 0 {
			engine.Released(c, s)
		}
		return
	}
}
