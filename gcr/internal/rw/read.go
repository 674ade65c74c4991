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

// The fast paths take their slow paths as arguments, and spell out hasColumn. The compiler charges
// less for that than for direct calls, which lets them inline.

// RLock is the fast path: one atomic operation. slow is always RLockSlow.
//
//go:norace
func (c *Core) RLock(slow func(*Core)) {
	if step.Checked && !c.hasColumn() {
		step.Access(&c.State.Raw, true)
	}
	if owners[uint32(uintptr(unsafe.Pointer(c)))%columns] == uintptr(unsafe.Pointer(c)) ||
		!atomic.CompareAndSwapUint64((*uint64)(unsafe.Pointer(c)), 0, reader) {
		slow(c)
	}
}

// RLockSlow finishes an RLock that missed the fast path.
func RLockSlow(c *Core) {
	if !c.enterCell() && !c.enterWord() {
		c.WaitRead(nil)
	}
}

// TryRead takes a read lock, unless a writer has shut readers out.
func (c *Core) TryRead() bool {
	return !c.hasColumn() && c.State.CompareAndSwap(0, reader) || c.enterCell() || c.enterWord()
}

// enterWord counts a read lock in the word, unless shut is set (Shut).
func (c *Core) enterWord() bool {
	for {
		s := c.State.Load()
		if s&shut != 0 {
			return false
		}
		if readers(s) >= mostReaders {
			step.Fatal("gcr: too many read locks of one RWMutex")
		}
		if !c.State.CompareAndSwap(s, s+reader) {
			continue
		}
		if s&plain.Hints != 0 {
			engine.SkipLook(c) // or else readers would miss the fast path until the next write
		}
		c.usedWord(s&^plain.Hints + reader)
		return true
	}
}

// WaitRead is for a reader that was shut out. It reports whether it got a read lock before done was closed.
func (c *Core) WaitRead(done line.Done) bool {
	sample := engine.DrawSample()
	entered := c.spinToRead(sample) || c.parkReader(done, sample)
	sample.Record(c)
	return entered
}

// spinToRead waits a moment for a write to end, and reports whether it then got a read lock.
func (c *Core) spinToRead(sample *engine.Sample) (entered bool) {
	var spin spinpark.Spinner
	for !entered && c.keepSpinning(&spin) {
		entered = c.State.Load()&shut == 0 && c.TryRead()
	}
	sample.Spun(&spin)
	return entered
}

// unsubtracted is what RUnlock gives its slow path in place of the word, if it has left the word alone.
const unsubtracted = ^plain.State(0)

// RUnlock is the fast path: one atomic addition. slow is always RUnlockSlow.
//
//go:norace
func (c *Core) RUnlock(slow func(*Core, plain.State)) {
	s := unsubtracted
	if owners[uint32(uintptr(unsafe.Pointer(c)))%columns] != uintptr(unsafe.Pointer(c)) {
		if step.Checked {
			step.Access(&c.State.Raw, true)
		}
		s = atomic.AddUint64((*uint64)(unsafe.Pointer(c)), ^(reader - 1))
	}
	if s&(negative|asleep) != 0 {
		slow(c, s)
	}
}

// RUnlockSlow finishes an RUnlock whose fast path left the word at s.
func RUnlockSlow(c *Core, s plain.State) {
	if s != unsubtracted {
		c.leftWord(s)
	} else if !ownRow()[c.column()].take(c.tag()) {
		c.leaveElsewhere()
	}
}

// leftWord is for a reader that has subtracted itself from the word, leaving it at s. It uses only
// the lock's address, because the memory may already have been reused.
func (c *Core) leftWord(s plain.State) {
	switch {
	case readers(s) < 0 && s&open == 0:
		step.Fatal(surplusRUnlock)
	case readers(s) == 0 && s&asleep != 0:
		c.wakeWriter()
	}
}

const surplusRUnlock = "gcr: RUnlock of unlocked RWMutex"
