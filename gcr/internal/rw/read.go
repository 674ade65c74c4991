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

// Uncounted stands for the word in a call of a slow path whose fast path added nothing,
// because of the lock's hint.
const Uncounted = Negative

// RLock is the fast path: one atomic addition. slow is always RLockSlow. The compiler
// charges less for calling an argument, which lets this inline.
//
//go:norace
func (c *Core) RLock(slow func(*Core, plain.State)) {
	s := Uncounted
	if hints[uintptr(unsafe.Pointer(c))>>4%uintptr(len(hints))] != likely {
		if step.Checked {
			step.Access(&c.State.Raw, true)
		}
		s = atomic.AddUint64((*uint64)(unsafe.Pointer(c)), Reader)
	}
	if s/Writing != Reader/Writing { // anything but one reader, alone
		slow(c, s)
	}
}

// RUnlock is the mirror image of RLock. slow is always RUnlockSlow.
//
//go:norace
func (c *Core) RUnlock(slow func(*Core, plain.State)) {
	s := Uncounted
	if hints[uintptr(unsafe.Pointer(c))>>4%uintptr(len(hints))] == none {
		if step.Checked {
			step.Access(&c.State.Raw, true)
		}
		s = atomic.AddUint64((*uint64)(unsafe.Pointer(c)), ^(Reader - 1))
	}
	if s&(Negative|asleep) != 0 {
		slow(c, s)
	}
}

// RLockSlow finishes an RLock whose fast path left the word at s.
func RLockSlow(c *Core, s plain.State) {
	if s/Writing == (Reader|awaited)/Writing && c.skipsLook() {
		return // as finishRead would, two calls later
	}
	if s == Uncounted {
		if c.enterShard() {
			return
		}
		s = c.State.Add(Reader)
	}
	c.finishRead(s, nil)
}

// WaitRead reports whether it got a read lock before done was closed.
func (c *Core) WaitRead(done line.Done) bool { return c.finishRead(c.State.Add(Reader), done) }

// TryRead takes a read lock unless there is a writer.
//
//go:norace
func (c *Core) TryRead() bool {
	if *c.hint() == likely && c.enterShard() {
		return true
	}
	return c.tryWord() && c.finishRead(c.State.Load()&^Writing, nil)
}

// tryWord counts a read lock in the word unless there is a writer.
func (c *Core) tryWord() bool {
	for s := c.State.Load(); s&Writing == 0; s = c.State.Load() {
		if c.State.CompareAndSwap(s, s+Reader) {
			return true
		}
	}
	return false
}

// finishRead is for a reader that has counted itself, leaving the word at s.
func (c *Core) finishRead(s plain.State, done line.Done) bool {
	switch {
	case readers(s) >= mostReaders:
		step.Fatal("gcr: too many read locks of one RWMutex")
	case s&Writing != 0 && c.takeGrant(false):
		c.leaveWord() // it is counted twice
	case s&Writing != 0:
		sample := engine.DrawSample()
		ok := c.awaitWriter(s, done, sample)
		sample.Record(c)
		return ok
	case s&sharded != 0:
		c.setHint(likely)
	case readers(s) > 1:
		c.noteOverlap(s)
	}
	if s&(awaited|Writing) == awaited {
		c.passWriters(s)
	}
	return true
}

// mostReaders leaves the field room for readers that have only just arrived.
const mostReaders = 1<<(63-readerShift) - 1<<20

// awaitWriter is for a reader that arrived under a writer. It spins while that one is running, and
// then parks. Once the writer has the lock the reader spins while still counted, which gets it in
// before the next writer (Read). Until then it has to withdraw.
//
//go:norace
func (c *Core) awaitWriter(arrival plain.State, done line.Done, sample *engine.Sample) bool {
	var spin spinpark.Spinner
	draining := func(s plain.State) bool { return s&(Draining|asleep) == Draining }
	if draining(arrival) {
		c.leaveWord()
		c.spinWhile(draining, &spin)
		arrival = c.State.Add(Reader)
	}
	entered := arrival&Writing == 0 || written(arrival) && !written(c.spinWhile(written, &spin))
	sample.Spun(&spin)
	return entered || c.waitInLobby(arrival, done, sample)
}

// spinWhile returns the word once it fails the test, or the spin is over.
func (c *Core) spinWhile(test func(plain.State) bool, spin *spinpark.Spinner) plain.State {
	s := c.State.Load()
	for test(s) && spin.Wait(&c.State.Raw, s, engine.LongSpin) {
		s = c.State.Load()
	}
	return s
}

// RUnlockSlow finishes an RUnlock whose fast path left the word at s.
//
//go:norace
func RUnlockSlow(c *Core, s plain.State) {
	switch {
	case s != Uncounted:
		c.left(s)
	case *c.hint() == maybe && c.State.CompareAndSwap(Reader, 0):
	case c.State.Load()&sharded == 0:
		c.leaveWord()
	case !c.column().take(rowOf(spinpark.Proc())):
		c.leaveAnyCounter()
	}
}

func (c *Core) leaveWord() { c.left(c.State.Add(^(Reader - 1))) }

// left is for a reader that has taken itself out of the word, leaving it at s. It does
// not touch the lock (Gone).
//
//go:norace
func (c *Core) left(s plain.State) {
	switch n := readers(s); {
	case s&sharded != 0:
	case n < 0:
		step.Fatal("gcr: RUnlock of unlocked RWMutex")
	case n == 0 && s&asleep != 0:
		l, guard := c.lockLobby()
		wake := l.writer.WakeAll()
		guard.Unlock()
		wake.Deliver()
	}
}
