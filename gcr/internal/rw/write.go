package rw

import (
	"sync/atomic"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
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
	return c.State.CompareAndSwap(0, locked) || engine.Try(c, c.enterAfterSkip)
}

func (c *Core) enterAfterSkip() bool {
	return (engine.SkipReview(c) || c.Load() == 0) && c.enterIfNoReaders()
}

// WaitWrite reports whether it got the write lock before done was closed.
func (c *Core) WaitWrite(done waitlist.Done) bool {
	pick, entered := engine.EnterIfPicked(c)
	entered = entered || engine.Acquire(c, done, false)
	if !entered {
		return false
	}
	s := c.gather(c.State.Add(shut))
	if readers(s) != 0 {
		pick, entered = pick.AfterAnotherWait(), c.awaitReaders(done)
	}
	if entered {
		engine.HoldBegins(c, pick)
	}
	return entered
}

// TryWrite takes the write lock if that needs no waiting. It sets shut only if it succeeds, so
// it never makes a reader wait or a TryRead fail.
func (c *Core) TryWrite() bool {
	return c.State.CompareAndSwap(0, locked) || engine.Try(c, c.enterIfNoReaders)
}

func (c *Core) enterIfNoReaders() bool {
	if readers(c.State.Load()) > 0 || !engine.TryAcquire(c) {
		return false
	}
	s := c.gather(c.State.Load())
	for ; readers(s) == 0; s = c.State.Load() {
		if c.State.CompareAndSwap(s, s|shut) {
			return true
		}
	}
	c.release(0, gaveUp)
	return false
}

// awaitReaders waits for the last reader to leave (Write). If done is closed first, it gives up the
// write and returns false.
func (c *Core) awaitReaders(done waitlist.Done) bool {
	sample := figures.DrawSample()
	var spin spinpark.Spinner
	s := c.State.Load()
	for goOn := c.writerMaySpin(s); goOn && readers(s) > 0; s = c.State.Load() {
		goOn = spin.Wait(&c.State.Raw, s, spinBudget)
	}
	sample.Spun(&spin)
	entered := readers(s) == 0 || c.parkWriter(done, sample)
	engine.RecordWait(c, sample)
	if !entered {
		c.release(0, gaveUp)
	}
	return entered
}

// writerMaySpin is the writer's half of the heuristic rw-spin. A permit that is lying there is for a reader which has no P
// yet. If there are more readers than the other CPUs can run, and this P has goroutines to run, that reader needs this P.
func (c *Core) writerMaySpin(s base.State) bool {
	readersNeedP := c.sema(s).HasPermit() && int(readers(s)) >= step.CPUs() && !spinpark.CanSpin()
	return step.Advice("writer spins", !engine.Disabled(c) && !readersNeedP)
}

// An ending says why the base lock is being released.
type ending int

const (
	gaveUp     ending = iota // the caller never had the write lock, so readers from before may still be inside
	unlocked                 // a write is over
	downgraded               // a write is over, and its caller goes on as a reader
)

// Unlock ends a write.
func (c *Core) Unlock() {
	var due base.State
	review := c.meter.Release()
	if review {
		due = base.Due
	}
	if !c.State.CompareAndSwap(locked, due) {
		c.requireWriter("gcr: Unlock of unlocked RWMutex")
		c.release(0, unlocked)
	}
}

// Downgrade ends a write, and takes a read lock in the same step.
func (c *Core) Downgrade() {
	c.meter.Release()
	c.requireWriter("gcr: Downgrade of RWMutex that is not locked for writing")
	c.release(reader, downgraded)
}

// requireWriter ends the program unless some goroutine has the write lock.
func (c *Core) requireWriter(misuse string) {
	switch s := c.State.Load(); {
	case s&(shut|asleep) != shut:
		step.Fatal(misuse)
	case readers(s) < 0:
		step.Fatal(surplusRUnlock)
	}
}

// release gives up the base lock, lets in any readers that were shut out, and adds extra to the word as it does.
func (c *Core) release(extra base.State, why ending) {
	if s := c.State.Load(); s&(base.Timed|base.Wanted|sleepers|listed) != 0 {
		engine.HoldEnds(c, s, why != gaveUp && s&(base.Wanted|sleepers|listed) != 0)
	}
	if why == gaveUp {
		engine.GivesUp(c)
	}
	if c.meter.Due() {
		extra += base.Due // it has been clear since the caller entered, so this sets it
	}
	cleared := locked
	if why != gaveUp {
		cleared |= phase // no permit is left, so the word can go back to zero
	}
	s, released := c.State.Load(), false
	for !released && s&(sleepers|listed) == 0 {
		released = c.State.CompareAndSwap(s, s&^cleared+extra)
		if !released {
			s = c.State.Load()
		}
	}
	if !released {
		s = c.admitReaders(extra, why)
	}
	if s&base.Wanted != 0 {
		engine.Released(c, s)
	}
}

// admitReaders is release for a writer that has shut readers out. It counts a read lock for each of them in the step that
// clears shut, so the next writer must wait for as many. It returns the word as it was on giving up the base lock.
//
//go:norace
func (c *Core) admitReaders(extra base.State, why ending) base.State {
	l := c.lockLobby()
	s := c.State.Load()
	for why == gaveUp && c.sema(s^phase).HasPermit() { // readers that an earlier release woke have yet to run (Passed)
		l.guard.Unlock()
		spinpark.Yield()
		l = c.lockLobby()
	}
	firm, now := c.isFirm(why), spinpark.Now()
	c.noteBriskness(l, now)
	extra += base.State(l.list.Len()) * reader
	for !c.State.CompareAndSwap(s, admitted(s, firm)+extra) {
		s = c.State.Load()
	}
	l.admitList(c, now)
	l.countSleepers(sleepersIn(s), now)
	if firm { // keep the guard, so that the loop above cannot miss one of these permits
		defer l.guard.Unlock()
	} else {
		l.guard.Unlock()
	}
	return c.leavePermits(s)
}

// admitted returns the word s with its sleepers counted as inside. Like sync, it keeps the next writer out while a
// crowd is woken. Otherwise each reader would get one read and sleep again.
func admitted(s base.State, firm bool) base.State {
	n := base.State(sleepersIn(s))
	if n <= 1 {
		s &^= base.Held
	}
	if firm {
		s ^= phase
	}
	return s&^(shut|listed|sleepers) + n*reader
}

// leavePermits wakes the sleepers of the word s, which have been admitted. It returns the word as it was on giving up
// the base lock. The last permit comes after the last step on the word. Until then a reader is still inside RLock,
// so the lock's memory cannot be reused.
func (c *Core) leavePermits(s base.State) base.State {
	n, sema := sleepersIn(s), c.sema(s)
	if n > 1 {
		for range n - 1 {
			sema.Release()
		}
		s = c.State.Add(^(base.Held - 1))
	}
	if n > 0 {
		sema.Release()
	}
	return s
}

// firmEvery bounds the writes that can pass one reader (Passed). After a firm release the next writer must wait until every
// woken reader has had a P, so they should be rare.
const firmEvery = 1024

// isFirm reports whether a release should change the phase.
//
// After a downgrade or a cancelled write, a read lock may be held until the sleepers have got in. No write would
// then come to wake one that had lost its permit, so those releases are always firm.
//
//go:norace
func (c *Core) isFirm(why ending) bool {
	if why != unlocked {
		return true
	}
	c.wakings += 2
	return int32(c.wakings/2)%step.Bound(firmEvery) == 0
}
