//go:build !gcrcheck

package gcr

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gcrlock/gcrlock/internal/race"
)

// eachWait runs test on each cancellable method. l is the lock that it waits for.
func eachWait(t *testing.T, test func(t *testing.T, l testLock, lock func(context.Context) error, unlock func())) {
	eachDropIn(t, func(t *testing.T, l contextLock) { test(t, l, l.LockContext, l.Unlock) })
	t.Run("RLockContext", func(t *testing.T) {
		rw := new(RWMutex)
		test(t, rw, rw.RLockContext, rw.RUnlock)
	})
}

func TestEndedContextNeverAcquires(t *testing.T) {
	eachWait(t, func(t *testing.T, l testLock, lock func(context.Context) error, _ func()) {
		ctx, cancel := context.WithTimeout(t.Context(), 0)
		defer cancel()
		if err := lock(ctx); !errors.Is(err, context.DeadlineExceeded) || !l.TryLock() {
			t.Errorf("got %v, or the lock is held", err)
		}
	})
}

// golang/go#40026: the lock or an error, never both or neither.
func TestCancelRacesUnlock(t *testing.T) {
	eachWait(t, func(t *testing.T, l testLock, lock func(context.Context) error, unlock func()) {
		for round := range 1500 {
			ctx, cancel := context.WithCancel(t.Context())
			var wg sync.WaitGroup
			l.Lock()
			wg.Go(func() {
				if lock(ctx) == nil {
					unlock()
				}
			})
			wg.Go(func() { touch(l) })
			for parkedOn(l) < round%3 {
				runtime.Gosched()
			}
			wg.Go(cancel)
			l.Unlock()
			wg.Wait()
			if !l.TryLock() {
				t.Fatalf("round %d left the lock held", round)
			}
			l.Unlock()
		}
	})
}

// foreign is a context that package context knows nothing of.
type foreign struct{ context.Context }

func (foreign) Value(any) any { return nil }

// vitessio/vitess#20310: waiters leave while the holder stays, and cost no goroutines.
func TestExpiredWaitersLeaveBehindAHolder(t *testing.T) {
	waiters := 20_000
	if race.Enabled || testing.Short() {
		waiters = 2000
	}
	eachWait(t, func(t *testing.T, l testLock, lock func(context.Context) error, _ func()) {
		ctx, cancel := context.WithCancel(t.Context())
		before := runtime.NumGoroutine()
		var refused atomic.Int64
		var wg sync.WaitGroup
		l.Lock()
		for range waiters {
			wg.Go(func() {
				if lock(foreign{ctx}) == context.Canceled {
					refused.Add(1)
				}
			})
		}
		eventually(t, "all to park", func() bool { return parkedOn(l) == waiters })
		if extra := runtime.NumGoroutine() - before - waiters; extra > 10 {
			t.Errorf("%d extra goroutines", extra)
		}
		cancel()
		wg.Wait()
		l.Unlock()
		if refused.Load() != int64(waiters) || parkedOn(l) != 0 || !l.TryLock() {
			t.Errorf("%d of %d were refused, and %d are left", refused.Load(), waiters, parkedOn(l))
		}
	})
}

func TestCancelledWriterReleasesReaders(t *testing.T) {
	var rw RWMutex
	rw.RLock()
	ctx, cancel := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	wg.Go(func() {
		if err := rw.LockContext(ctx); err != context.Canceled {
			t.Errorf("got %v", err)
		}
	})
	awaitParked(t, &rw, 1)
	for range 5 {
		wg.Go(func() { touch(rw.RLocker()) })
	}
	awaitParked(t, &rw, 6)
	cancel()
	wg.Wait()
	rw.RUnlock()
	if !rw.TryLock() {
		t.Error("the lock is not free")
	}
}

// nosy is a context whose methods use the lock that is being waited for.
type nosy struct {
	context.Context
	use func()
}

func (c nosy) Done() <-chan struct{} { c.use(); return c.Context.Done() }
func (c nosy) Err() error            { c.use(); return c.Context.Err() }

func TestContextMayUseTheLock(t *testing.T) {
	eachWait(t, func(t *testing.T, l testLock, lock func(context.Context) error, _ func()) {
		ctx, cancel := context.WithCancel(t.Context())
		l.Lock()
		var wg sync.WaitGroup
		wg.Go(func() {
			if err := lock(nosy{ctx, func() { l.Stats(); parkedOn(l); l.TryLock() }}); err != context.Canceled {
				t.Errorf("got %v", err)
			}
		})
		awaitParked(t, l, 1)
		cancel()
		wg.Wait()
	})
}

// errless is a context that breaks its contract as a recycled request's can: valyala/fasthttp#2234.
type errless struct{ context.Context }

func (errless) Err() error { return nil }

func TestWaitThatGaveUpReturnsAnErrorEvenIfItsContextHasNone(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	eachWait(t, func(t *testing.T, l testLock, lock func(context.Context) error, _ func()) {
		l.Lock()
		if err := lock(errless{ended}); err != context.Canceled {
			t.Errorf("got %v", err)
		}
	})
	c := NewCond(new(Mutex)) // not locked, so it is fatal if the wait unlocks it
	if err := c.WaitContext(errless{ended}); err != context.Canceled {
		t.Errorf("WaitContext: got %v", err)
	}
}
