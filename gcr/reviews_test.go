//go:build !gcrcheck

package gcr

import (
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/spinpark"
)

// waysIn returns every way to take l for writing.
func waysIn(t *testing.T, l testLock) map[string]func() {
	ways := map[string]func(){
		"Lock": l.Lock,
		"TryLock and then Lock": func() {
			if !l.TryLock() {
				l.Lock()
			}
		},
		"TryLock alone": func() {
			for !l.TryLock() {
				runtime.Gosched()
			}
		},
	}
	if c, ok := l.(contextLock); ok {
		ways["LockContext"] = func() { _ = c.LockContext(t.Context()) }
	}
	return ways
}

// waysOut returns every way to give up l after a write.
func waysOut(l testLock) map[string]func() {
	ways := map[string]func(){"Unlock": l.Unlock}
	if rw, ok := l.(*RWMutex); ok {
		ways["Downgrade"] = func() { rw.Downgrade(); rw.RUnlock() }
		ways["Unlock and a read"] = func() { rw.Unlock(); touch(rw.RLocker()) }
		ways["Unlock and a reader that tends the cells"] = func() { rw.Unlock(); unseen(rw.core().Settle) }
	}
	return ways
}

// On one P, a woken waiter runs only when the goroutine that loops gives up the P. A review makes it do so
// within a few thousand holds. Go would preempt it only after tens of thousands.
func TestNoWayInOrOutEscapesAReview(t *testing.T) {
	needFullGate(t)
	setProcs(t, 1)
	for kind, l := range map[string]testLock{"Mutex": new(Mutex), "RWMutex": new(RWMutex), "Wrap": Wrap(new(sync.Mutex), alwaysOn)} {
		for in, enter := range waysIn(t, l) {
			for out, exit := range waysOut(l) {
				t.Run(kind+"/"+in+"/"+out, func(t *testing.T) {
					holds := holdsUntilAWaiterGetsIn(t, l, enter, exit)
					if holds > 2*advice.MostStride {
						t.Errorf("the waiter was passed %d times", holds)
					}
				})
			}
		}
	}
}

func holdsUntilAWaiterGetsIn(t *testing.T, l testLock, enter, exit func()) (holds int) {
	served := false
	var wg sync.WaitGroup
	defer wg.Wait()
	l.Lock()
	wg.Go(func() { guarded(l, func() { served = true }) })
	awaitParked(t, l, 1)
	runtime.Gosched() // for a new time slice
	for ; !served; holds++ {
		var hold spinpark.Spinner
		hold.Delay(100 * time.Nanosecond)
		exit()
		enter()
	}
	exit()
	return holds
}

func TestTryLockSucceedsIfNobodyWaitsWhateverTheHintsSay(t *testing.T) {
	eachLock(t, func(t *testing.T, l testLock) {
		meter := coreOf(l).Meter()
		for _, keepsRecord := range []bool{false, true} {
			if keepsRecord {
				parkedOn(l)
			}
			meter.PutOff()
			for tries := range 3 * advice.MostStride {
				meter.Flag(advice.Crowd{Queued: 1})
				if !l.TryLock() {
					t.Fatalf("try %d failed", tries)
				}
				l.Unlock()
			}
		}
	})
}

// Nothing clears the meter's flag when an Unlock that has yielded gets its P back.
func TestStaleFlagDoesNotKeepLockOffTheFastPath(t *testing.T) {
	for _, keepsRecord := range []bool{false, true} {
		m := new(Mutex)
		if keepsRecord {
			parkedOn(m)
		}
		meter := m.core().Meter()
		meter.PutOff()
		meter.Flag(advice.Crowd{Yielding: true})
		misses := 0
		for range 2 * advice.MostStride {
			if m.core().Load()&base.Due != 0 {
				misses++
			}
			touch(m)
		}
		if meter.Crowded() || misses > 100 {
			t.Errorf("with a record: %v; the flag is %v, and %d calls missed the fast path", keepsRecord, meter.Crowded(), misses)
		}
	}
}
