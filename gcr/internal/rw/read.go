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

// The compiler inlines only functions under a certain cost. To stay under it, the fast paths repeat the
// body of hasColumn, and take their slow paths as arguments, which are cheaper to call than named functions.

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
	if c.meter.Crowded() {
		c.giveWay()
	}
	entered := c.enterCell() || c.enterWord()
	if !entered {
		c.WaitRead(nil)
	}
}

// StartRead is TryRead for a caller that is willing to wait.
func (c *Core) StartRead() bool {
	if c.meter.Crowded() {
		c.giveWay()
	}
	return c.TryRead()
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
		if s&base.Advisory != 0 {
			engine.SkipReview(c) // or else readers would miss the fast path until the next write
		}
		c.usedWord(s&^base.Advisory + reader)
		return true
	}
}

// WaitRead is for a reader that was shut out. It reports whether it got a read lock before done was closed.
func (c *Core) WaitRead(done waitlist.Done) bool {
	sample := engine.DrawSample()
	entered := c.spinToRead(sample) || c.parkReader(done, sample)
	sample.Record(c)
	return entered
}

// spinToRead waits a moment for a write to end, and reports whether it then got a read lock.
func (c *Core) spinToRead(sample *engine.Sample) (entered bool) {
	var spin spinpark.Spinner
	for goOn := true; goOn && !entered; {
		goOn = c.keepSpinning(&spin)
		entered = goOn && c.State.Load()&shut == 0 && c.TryRead()
	}
	sample.Spun(&spin)
	return entered
}

// RUnlock is the fast path: one atomic operation. slow is always RUnlockSlow.
//
//go:norace
func (c *Core) RUnlock(slow func(*Core)) {
	if step.Checked && !c.hasColumn() {
		step.Access(&c.State.Raw, true)
	}
	if owners[uint32(uintptr(unsafe.Pointer(c)))%columns] == uintptr(unsafe.Pointer(c)) ||
		!atomic.CompareAndSwapUint64((*uint64)(unsafe.Pointer(c)), reader, 0) {
		slow(c)
	}
}

// RUnlockSlow finishes an RUnlock that missed the fast path.
func RUnlockSlow(c *Core) {
	left := c.hasColumn() && ownRow()[c.column()].take(c.tag())
	if !left {
		c.leaveElsewhere()
	}
}

// leaveElsewhere gives up a read lock that is not in the caller's cell (Count). It may be in the
// word, or in the cell of the P on which it was taken.
func (c *Core) leaveElsewhere() {
	for left := false; !left; {
		switch s := c.State.Load(); {
		case readers(s) > 0:
			left = c.leaveWord(s)
		case s&open == 0:
			step.Fatal(surplusRUnlock)
		default:
			left = c.takeFromAnyCell() || c.leaveAfterSearch(s)
		}
	}
}

// leaveAfterSearch is for a reader that saw no count in the word s, and then found none in the cells. It
// reports whether it has given up a read lock.
func (c *Core) leaveAfterSearch(s base.State) bool {
	if s&shut != 0 {
		return c.leaveWord(s) // the writer is carrying the count from a cell to the word, and will cancel the debt
	}
	// Either other readers moved the count during the search, or there is none. Gathering the cells shows which.
	entered := base.TryEnter(c)
	if !entered {
		spinpark.Yield()
		return false
	}
	s = c.gather(c.State.Load())
	if readers(s) == 0 {
		step.Fatal(surplusRUnlock)
	}
	c.release(^(reader - 1), false)
	return true
}

// leaveWord subtracts a read lock from the word, and reports whether that was still at s. Afterwards it uses
// only the lock's address, because the memory may already have been reused.
func (c *Core) leaveWord(s base.State) bool {
	if !c.State.CompareAndSwap(s, s-reader) {
		return false
	}
	if readers(s) == 1 && s&asleep != 0 {
		c.wakeWriter()
	}
	return true
}

const surplusRUnlock = "gcr: RUnlock of unlocked RWMutex"
