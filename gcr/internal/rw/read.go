package rw

import (
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/gcr/internal/waitlist"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// The compiler inlines only functions under a certain cost. To stay under it, the fast paths repeat the body
// of hint, and take their slow paths as arguments, which are cheaper to call than named functions.

// unnoticed is the bits that mean nothing to a reader.
const unnoticed = baseBits | phase

// RLock is the fast path: one atomic addition. slow is always RLockSlow.
//
//go:norace
func (c *Core) RLock(slow func(*Core, base.State)) {
	var s base.State
	h := hints[uint16(uintptr(unsafe.Pointer(c))/8)]
	if h <= closed || !c.usesCells {
		if step.Checked {
			step.Access(&c.State.Raw, true)
		}
		s = atomic.AddUint64((*uint64)(unsafe.Pointer(c)), reader)
	}
	// A lone reader is done. So is one that has met others, if the lock is switched off and no flag calls for more.
	if s&^unnoticed != reader && (h != switchedOff || s&(shut|open|negative) != 0) {
		slow(c, s)
	}
}

// RLockSlow is given the word as the caller's addition left it, or zero if the caller has added nothing.
func RLockSlow(c *Core, s base.State) {
	if s == 0 {
		// This is enterCell's usual case, written out to save the calls.
		row := uint8(spinpark.Proc())
		own := &cells[row][c.column()]
		added := uint64(row) < rowsUsed.Load() && !own.checkIsDue() && c.cellsAdmit() && own.word.CompareAndSwap(0, c.tag()+1)
		if added && c.cellsAdmit() {
			own.reads.Set(own.reads.Get() + 1)
			return
		}
		if added {
			c.withdraw(own)
		}
		c.giveWay(own)
		entered := c.enterCell()
		if entered {
			return
		}
		s = c.State.Add(reader)
	}
	if s&shut != 0 {
		c.awaitWriter(s)
	} else {
		c.usedWord(s)
	}
}

// StartRead is TryRead for a caller that is willing to wait.
//
//go:norace
func (c *Core) StartRead() bool {
	if c.usesCells {
		c.giveWay(c.ownCell())
	}
	return c.TryRead()
}

// TryRead takes a read lock, unless a writer has shut readers out. It adds nothing to a word that is shut, so
// a reader that gives up and tries again never delays a writer.
//
//go:norace
func (c *Core) TryRead() bool {
	if c.usesCells && c.enterCell() {
		return true
	}
	for s := c.State.Load(); s&shut == 0; s = c.State.Load() {
		if c.State.CompareAndSwap(s, s+reader) {
			c.usedWord(s + reader)
			return true
		}
	}
	return false
}

// WaitRead is for a reader whose TryRead has failed. It reports whether it got a read lock before done was closed.
func (c *Core) WaitRead(done waitlist.Done) bool {
	if done == nil {
		c.RLock(RLockSlow)
		return true
	}
	sample := figures.DrawSample()
	entered := c.spinToRead(sample) || c.waitInList(done, sample)
	engine.RecordWait(c, sample)
	return entered
}

// awaitWriter is for a reader whose addition has left the word at s, with shut set (Shut).
func (c *Core) awaitWriter(s base.State) {
	sample, entered := figures.DrawSample(), false
	if c.readerMaySpin(s) {
		c.left(c.State.Add(^(reader - 1)), turnedBack)
		entered = c.spinToRead(sample)
		if !entered {
			s = c.State.Add(reader)
		}
	}
	if !entered {
		c.sleep(s, sample)
	}
	engine.RecordWait(c, sample)
}

// spinBudget covers a short write, or the short reads that a write waits for.
const spinBudget = 4 * time.Microsecond

// manyInside is a number of readers that take longer than spinBudget to leave, since each must fetch the word.
const manyInside = 8

// readerMaySpin reports whether a reader that has found the word at s, and shut, should spin.
//
// Heuristic rw-spin: most writes are over sooner than a reader could park. That is not so if the writer is itself parked, or
// has many readers to wait for. And if a permit is lying there, the reader should take that: the one for which it was meant has no P yet.
func (c *Core) readerMaySpin(s base.State) bool {
	soon := s&asleep == 0 && readers(s) <= manyInside
	return step.Advice("reader spins", soon && !c.sema(s).HasPermit() && !engine.Disabled(c))
}

// spinToRead waits a moment for a write to end, and reports whether it then got a read lock.
func (c *Core) spinToRead(sample *figures.Sample) (entered bool) {
	var spin spinpark.Spinner
	for goOn := true; goOn && !entered; {
		s := c.State.Load()
		entered = s&shut == 0 && c.TryRead()
		goOn = !entered && c.readerMaySpin(s) && spin.Wait(&c.State.Raw, s, spinBudget)
	}
	sample.Spun(&spin)
	return entered
}

// sleep is for a reader whose addition has left the word at s. While that is shut, the reader moves
// its count to the sleepers and waits for a permit. If the word opens first, the count is a read lock.
func (c *Core) sleep(s base.State, sample *figures.Sample) {
	for ; s&shut != 0; s = c.State.Load() {
		if sleepersIn(s) >= step.Bound(sleepersIn(sleepers)) { // there are millions, and no room to count more
			c.left(c.State.Add(^(reader - 1)), turnedBack)
			c.waitInList(nil, sample)
			return
		}
		next := s - reader + sleeper
		if c.State.CompareAndSwap(s, next) {
			c.left(next, turnedBack)
			c.timeSleeper(sleepersIn(next))
			since := sample.Now()
			c.sema(s).Acquire()
			sample.Parked(time.Duration(sample.Now()-since), true, false)
			return
		}
	}
}

// RUnlock is the fast path: one atomic addition. slow is always RUnlockSlow.
//
//go:norace
func (c *Core) RUnlock(slow func(*Core, base.State)) {
	s := negative
	if hints[uint16(uintptr(unsafe.Pointer(c))/8)] <= closed || !c.usesCells {
		if step.Checked {
			step.Access(&c.State.Raw, true)
		}
		s = atomic.AddUint64((*uint64)(unsafe.Pointer(c)), ^(reader - 1))
	}
	if s&(wakeMe|negative) != 0 {
		slow(c, s)
	}
}

// RUnlockSlow is given the word as the caller's subtraction left it, or just negative if there was none.
func RUnlockSlow(c *Core, s base.State) {
	if s != negative {
		c.left(s, hasRead)
		return
	}
	own := c.ownCell()
	left := c.UsesCells() && (own.word.CompareAndSwap(c.tag()+1, 0) || own.take(c.tag()))
	if !left {
		c.leaveElsewhere(hasRead)
	}
}

// A leaving says why a reader takes its count back.
type leaving bool

const (
	hasRead    leaving = true  // it is in RUnlock
	turnedBack leaving = false // it came too late, and never had a read lock
)

// left is for a reader that has taken a count out of the word, and left that at s. It uses
// only the lock's address, because the memory may already have been reused.
func (c *Core) left(s base.State, how leaving) {
	switch {
	case readers(s) < 0 && s&open == 0:
		step.Fatal(surplusRUnlock)
	case readers(s) == 0 && s&wakeMe != 0:
		c.wakeWriter(how)
	}
}

const surplusRUnlock = "gcr: RUnlock of unlocked RWMutex"
