//go:build gcrcheck

package base

import (
	"fmt"
	"slices"
	"testing"

	"github.com/gcrlock/gcrlock/gcr/internal/waitlist"
	"github.com/gcrlock/gcrlock/internal/sim"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A lock is the base lock alone, with no gate and no advice.
type lock struct {
	step.Uint64
	guard  waitlist.Guard
	queue  Queue
	served []int
	inside bool
}

func newLock() *lock {
	l := new(lock)
	l.queue.Prepare()
	return l
}

func (l *lock) Free(s State) bool        { return s&Held == 0 }
func (l *lock) Enter(s, next State) bool { return l.CompareAndSwap(s, next|Held) }

func (l *lock) lock(me *Waiter) bool {
	l.guard.Lock()
	defer l.guard.Unlock()
	again := l.queue.Wait(l, &l.guard, me)
	for again {
		l.guard.Unlock()
		me.Try(l, l.Load())
		l.guard.Lock()
		again = l.queue.Wait(l, &l.guard, me)
	}
	return me.Entered
}

func (l *lock) unlock() {
	if l.Add(^(Held-1))&Wanted != 0 {
		l.guard.Lock()
		l.queue.Wake(l, &l.guard)
		l.guard.Unlock()
	}
}

func (l *lock) user(me *Waiter) func() {
	return func() {
		if l.lock(me) {
			require(!l.inside, "two holders")
			l.inside, l.served = true, append(l.served, sim.Thread())
			sim.Point()
			l.inside = false
			l.unlock()
		}
	}
}

// inOrder makes each thread start once the one before it is blocked.
func inOrder(threads ...func()) []func() {
	started := 0
	for i, body := range threads {
		threads[i] = func() {
			sim.Await(func() bool { return started == i && (i == 0 || sim.Blocked(i-1)) })
			started++
			body()
		}
	}
	return threads
}

// barger has the lock, and takes it back after each release for as long as it can.
func (l *lock) barger(each func(passes int)) func() {
	TryEnter(l)
	return func() {
		for passes := 0; len(l.served) == 0; passes++ {
			sim.Sleep(0)
			each(passes)
			l.unlock()
			if !TryEnter(l) {
				return
			}
		}
		l.unlock()
	}
}

func require(ok bool, format string, args ...any) {
	if !ok {
		panic(fmt.Sprintf(format, args...))
	}
}

// check runs on a clock that stands still, unless a thread advances it.
func check(t *testing.T, preemptions int, setUp func(*lock) (threads []func(), atRest func())) {
	program := func() sim.Program {
		l := newLock()
		threads, atRest := setUp(l)
		return sim.Program{Threads: threads, AtRest: func() {
			require(l.Raw == 0 && l.queue.AtRest(), "at rest the lock is %+v", l)
			atRest()
		}}
	}
	if _, err := sim.Exhaust(sim.Machine{Procs: 2}, preemptions, program); err != nil {
		t.Fatal(err)
	}
	if err := sim.Sample(sim.Machine{Procs: 2}, 1, 2000, program); err != nil {
		t.Fatal(err)
	}
}

func TestEveryoneIsServedOrCancelled(t *testing.T) {
	check(t, 2, func(l *lock) ([]func(), func()) {
		done := make(chan struct{})
		return []func(){l.user(new(Waiter)), l.user(new(Waiter)), l.user(&Waiter{Done: done}), func() { sim.Point(); close(done) }},
			func() { require(len(l.served) >= 2, "served %v", l.served) }
	})
}

func TestOrderSurvivesABarger(t *testing.T) {
	never := make(chan struct{})
	check(t, 1, func(l *lock) ([]func(), func()) {
		barger := l.barger(func(int) { sim.Advance(int64(Patience) / 2) })
		return inOrder(l.user(new(Waiter)), l.user(&Waiter{Done: never}), l.user(new(Waiter)), barger),
			func() { require(slices.IsSorted(l.served) && len(l.served) == 3, "served %v", l.served) }
	})
}

func TestFirstWaiterLosesABoundedNumberOfTimes(t *testing.T) {
	for hold, most := range map[int64]int{0: MostLosses, int64(Patience): 1} {
		check(t, 0, func(l *lock) ([]func(), func()) {
			barger := l.barger(func(passes int) {
				require(passes <= most, "passed %d times by holds of %d ns", passes, hold)
				sim.Advance(hold)
			})
			return inOrder(l.user(new(Waiter)), barger), func() { require(len(l.served) == 1, "not served") }
		})
	}
}

func TestCancelledFirstWaiterHandsOnItsReservation(t *testing.T) {
	handedOn := 0
	check(t, 1, func(l *lock) ([]func(), func()) {
		done, cancelled := make(chan struct{}), false
		barger := l.barger(func(int) {
			require(!cancelled, "the barger got in again")
			sim.Advance(int64(Patience))
			if l.Raw&Reserved != 0 {
				cancelled = true
				handedOn++
				close(done)
			}
		})
		return inOrder(l.user(&Waiter{Done: done}), l.user(new(Waiter)), barger),
			func() { require(slices.Contains(l.served, 1), "served %v", l.served) }
	})
	if handedOn == 0 {
		t.Error("no first waiter was cancelled with a reservation")
	}
}

// An Unlock that comes before the first waiter is asleep again wakes the waiter behind it.
func TestFirstWaiterLosesItsReservationOnceAtMost(t *testing.T) {
	var lostOnce bool
	check(t, 0, func(l *lock) ([]func(), func()) {
		TryEnter(l)
		first := &Waiter{Since: -int64(Patience)}
		barger := func() {
			for range 40 {
				l.unlock()
				if !TryEnter(l) {
					sim.Yield()
					l.lock(new(Waiter))
				}
				sim.Point()
			}
			l.unlock()
		}
		return inOrder(l.user(first), l.user(new(Waiter)), l.user(new(Waiter)), barger), func() {
			require(first.Reservations <= 2, "the first waiter reserved %d times", first.Reservations)
			lostOnce = lostOnce || first.Reservations == 2
		}
	})
	if !lostOnce {
		t.Error("no reservation was lost, so the test shows nothing")
	}
}
