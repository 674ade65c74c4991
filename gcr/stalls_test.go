//go:build !gcrcheck

package gcr

import (
	"sync"
	"testing"
	"time"
)

// relock is for a caller that holds l. It sleeps and locks again until done, and returns how many slow holds that took.
func relock(l sync.Locker, done func() bool) (holds int) {
	for ; !done(); holds++ {
		time.Sleep(10 * time.Millisecond)
		l.Unlock()
		l.Lock()
	}
	l.Unlock()
	return holds
}

// mostSlowHolds leaves room for a busy machine. A thousand waiters that each pay for the stall need ten times as many.
const mostSlowHolds = 12

// sync.Mutex needs 2 to 4 slow holds.
func TestQueueGetsPastASlowHolderThatRelocks(t *testing.T) {
	test := func(t *testing.T, l testLock) {
		const waiters = 1000
		left := waiters
		var wg sync.WaitGroup
		l.Lock()
		for range waiters {
			wg.Go(func() { guarded(l, func() { left-- }) })
		}
		eventually(t, "a queue", func() bool { return parkedOn(l) > waiters-10 })
		holds := relock(l, func() bool { return left == 0 })
		wg.Wait()
		if holds > mostSlowHolds {
			t.Errorf("the waiters sat through %d slow holds", holds)
		}
	}
	eachLock(t, test)
	t.Run("switched off", func(t *testing.T) {
		SetEnabled(false)
		defer SetEnabled(true)
		eachDropIn(t, func(t *testing.T, l contextLock) { test(t, l) })
	})
}

// Each member of a looping crowd needs the lock once more.
func TestGateGetsPastASlowHolderThatRelocks(t *testing.T) {
	needFullGate(t)
	setProcs(t, 2)
	eachLock(t, func(t *testing.T, l testLock) {
		const workers = 1000
		stop, left := false, workers
		var wg sync.WaitGroup
		l.Lock()
		for range workers {
			wg.Go(func() {
				for done := false; !done; {
					guarded(l, func() {
						done = stop
						if done {
							left--
						}
					})
				}
			})
		}
		eventually(t, "a queue", func() bool { return parkedOn(l) > workers-10 })
		l.Unlock()
		eventually(t, "the crowd to reach the gate", func() bool { return atGate(l) > workers*9/10 })
		l.Lock()
		stop = true
		holds := relock(l, func() bool { return left == 0 })
		wg.Wait()
		if holds > mostSlowHolds {
			t.Errorf("the crowd sat through %d slow holds", holds)
		}
	})
}
