//go:build !gcrcheck

package gcr

import (
	"context"
	"runtime"
	"sync"
	"testing"
	"time"
)

func listed(matches func(Stats) bool) (n int) {
	for s := range All() {
		if matches(s) {
			n++
		}
	}
	return n
}

func TestAllListsANameUntilItsLocksAreCollected(t *testing.T) {
	named := func(s Stats) bool { return s.Name == "listed" }
	type holder struct {
		m Mutex
		_ *int // so that it shares its allocation with nothing else
	}
	locks := []testLock{&new(holder).m, new(RWMutex), Wrap(new(sync.Mutex))}
	for _, l := range locks {
		l.SetName("listed")
	}
	runtime.GC()
	if listed(named) != 1 {
		t.Errorf("the name is listed %d times", listed(named))
	}
	runtime.KeepAlive(locks)
	for range All() { // not even a loop that is under way keeps them alive
		eventually(t, "the locks to be collected", func() bool { runtime.GC(); return listed(named) == 0 })
	}
}

func TestAllListsAnUnnamedLockWhileItIsWaitedFor(t *testing.T) {
	rw := new(RWMutex)
	m, wrapped := new(Mutex), Wrap(new(sync.Mutex), alwaysOn, Thresholds(1, 0))
	unnamed := func(s Stats) bool { return s.Name == "" }
	before := listed(unnamed) // other tests leave goroutines stuck
	for _, pair := range [][2]sync.Locker{{m, m}, {wrapped, wrapped}, {rw, rw}, {rw, rw.RLocker()}, {rw.RLocker(), rw}} {
		var wg sync.WaitGroup
		pair[0].Lock()
		wg.Go(func() { touch(pair[1]) })
		eventually(t, "the lock to be listed", func() bool { return listed(unnamed) == before+1 })
		for range 3 {
			runtime.GC()
			lent()
		}
		if listed(unnamed) != before+1 {
			t.Errorf("%T waits for %T, and a sweep took the lock off the list", pair[1], pair[0])
		}
		pair[0].Unlock()
		wg.Wait()
		if listed(unnamed) != before {
			t.Errorf("%T is still listed", pair[1])
		}
	}
}

func TestLoopOverAllMayUseTheLocksAndStopEarly(t *testing.T) {
	var a, b Mutex
	a.SetName("a")
	b.SetName("b")
	rounds := 0
	for range All() {
		a.SetName(b.Stats().Name)
		SetEnabledFor("b", true)
		rounds++
		break
	}
	if rounds != 1 {
		t.Errorf("%d rounds", rounds)
	}
}

func TestWaitsAreCountedAndTimed(t *testing.T) {
	const hold = 12 * time.Millisecond // longer than the fourth bucket takes
	rw := new(RWMutex)
	check := func(side string, calls, contended uint64, total time.Duration, histogram [8]uint64) {
		t.Helper()
		if long := histogram[4] + histogram[5] + histogram[6] + histogram[7]; contended != calls || long != calls || total < time.Duration(calls)*hold {
			t.Errorf("%s: %d calls, %v in all, and %v; want %d calls of %v or more", side, contended, total, histogram, calls, hold)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	var served, cancelled sync.WaitGroup
	rw.Lock()
	for range 3 {
		served.Go(func() { touch(rw.RLocker()) })
	}
	served.Go(func() {
		if rw.RLockContext(t.Context()) == nil {
			rw.RUnlock()
		}
	})
	cancelled.Go(func() { _ = rw.RLockContext(ctx) })
	cancelled.Go(func() { _ = rw.LockContext(ctx) })
	awaitParked(t, rw, 6)
	if s := rw.Stats(); s.Waiting != 1 || s.ReadWaiting != 5 {
		t.Errorf("with one writer and five readers waiting: %+v", s)
	}
	time.Sleep(hold)
	cancel()
	cancelled.Wait()
	if rw.Stats().ReadWaiting != 4 {
		t.Errorf("with four readers left: %+v", rw.Stats())
	}
	rw.Unlock()
	served.Wait()

	rw.RLock()
	served.Go(func() { touch(rw) })
	awaitParked(t, rw, 1)
	time.Sleep(hold)
	rw.RUnlock()
	served.Wait()

	s := rw.Stats()
	check("writers", 2, s.Contended, s.TotalWait, s.WaitHistogram)
	check("readers", 5, s.ReadContended, s.ReadTotalWait, s.ReadWaitHistogram)
	if s.Waiting+s.ReadWaiting != 0 {
		t.Errorf("at rest: %+v", s)
	}
}

func TestEachLongHoldCountsOnce(t *testing.T) {
	eachDropIn(t, func(t *testing.T, l contextLock) {
		l.SetName(freshName("held"))
		for range 5 {
			var wg sync.WaitGroup
			l.Lock()
			wg.Go(func() { touch(l) })
			awaitParked(t, l, 1)
			time.Sleep(time.Millisecond)
			l.Unlock()
			wg.Wait()
		}
		if s := l.Stats(); s.LongHolds != 5 {
			t.Errorf("%+v", s)
		}
	})
}

func TestOldestWaitIsThatOfAGoroutineWhichStillWaits(t *testing.T) {
	const pause = 10 * time.Millisecond
	eachWait(t, func(t *testing.T, l testLock, lock func(context.Context) error, unlock func()) {
		var wg sync.WaitGroup
		var began, parked [2]time.Time
		first, cancel := context.WithCancel(t.Context())
		defer cancel()
		l.Lock()
		for i, ctx := range []context.Context{first, t.Context()} {
			began[i] = time.Now()
			wg.Go(func() {
				if lock(ctx) == nil {
					unlock()
				}
			})
			awaitParked(t, l, i+1)
			parked[i] = time.Now()
			time.Sleep(pause)
		}
		for i := range 2 {
			least, got := time.Since(parked[i]), l.Stats().OldestWait
			if most := time.Since(began[i]); got < least || got > most {
				t.Errorf("waiter %d: the oldest wait is %v, want %v to %v", i, got, least, most)
			}
			cancel()
			awaitParked(t, l, 1)
			eventually(t, "the first to leave", func() bool { s := l.Stats(); return s.Waiting+s.ReadWaiting == 1 })
		}
		l.Unlock()
		wg.Wait()
		if s := l.Stats(); s.OldestWait != 0 {
			t.Errorf("at rest: %+v", s)
		}
	})
}
