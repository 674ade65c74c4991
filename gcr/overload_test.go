//go:build !gcrcheck

package gcr

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/asm"
	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/wrap"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/runtimehooks"
	"github.com/gcrlock/gcrlock/spinpark"
)

// Without the runtime's hooks, a sync.Pool tells a goroutine its P. Under the race detector a Pool drops
// items at random, so few goroutines are then recognised as greedy.
const forgetsPs = race.Enabled && !runtimehooks.Linked

func needFullGate(t *testing.T) {
	if forgetsPs {
		t.Skip("this build sends few goroutines to the gate")
	}
}

// TestStressReachesEveryPath runs until the gate, both kinds of admission and the
// long-hold path have each been taken often.
func TestStressReachesEveryPath(t *testing.T) {
	setProcs(t, 4)
	eachLock(t, func(t *testing.T, l testLock) {
		var done atomic.Int64
		count, inside := int64(0), false
		const workers = 48
		var gated uint64 // how often most of the workers were seen at the gate
		stop := repeat(workers, func(int) {
			l.Lock()
			if inside {
				t.Error("two holders")
			}
			inside = true
			count++
			n := count
			if n%5003 == 0 {
				time.Sleep(300 * time.Microsecond)
			}
			inside = false
			l.Unlock()
			done.Add(1)
			if n%3001 == 0 {
				time.Sleep(100 * time.Microsecond)
			}
		})
		eventually(t, "every path", func() bool {
			s := l.Stats()
			if atGate(l) > workers/2 || forgetsPs {
				gated++
			}
			return min(s.Passivations, s.TurnAdmissions, s.IdleAdmissions, s.LongHolds, gated) >= 20
		})
		stop()
		s := l.Stats()
		if count != done.Load() || s.Passive != 0 || s.Passivations != s.TurnAdmissions+s.IdleAdmissions {
			t.Errorf("%d increments of %d, and at rest %+v", count, done.Load(), s)
		}
		if s.PeakPassive < 1 || s.PeakPassive > workers || s.LongestWait <= 0 || s.ActiveSet < 1 || s.AcquisitionsPerTurn <= 0 {
			t.Errorf("implausible %+v", s)
		}
	})
}

func TestParkedGoroutinesAreServedInOrder(t *testing.T) {
	setProcs(t, 1)
	eachDropIn(t, func(t *testing.T, l contextLock) {
		var order, want []int
		var wg sync.WaitGroup
		l.Lock()
		for i := range 12 {
			want = append(want, i)
			wg.Go(func() {
				if i%3 == 0 || l.LockContext(t.Context()) != nil {
					l.Lock()
				}
				order = append(order, i)
				l.Unlock()
			})
			awaitParked(t, l, i+1)
		}
		l.Unlock()
		wg.Wait()
		if !slices.Equal(order, want) {
			t.Errorf("callers of Lock and LockContext were served in the order %v", order)
		}
	})
}

// A holder that sleeps in the lock and relocks at once: golang/go#13086. Each hold
// outlasts a turn, so a parked waiter is passed only a few times.
func TestRelockingHolderLetsAWaiterIn(t *testing.T) {
	eachLock(t, func(t *testing.T, l testLock) {
		var passes atomic.Int64
		defer repeat(1, func(int) {
			guarded(l, func() {
				time.Sleep(time.Millisecond)
				if parkedOn(l) > 0 {
					passes.Add(1)
				}
			})
		})()
		for range 20 {
			time.Sleep(time.Millisecond)
			guarded(l, func() {
				if n := passes.Swap(0); n > 5 {
					t.Errorf("a parked waiter was passed %d times", n)
				}
			})
		}
	})
}

// After a stall has parked everyone in the wait queue, the crowd must move on to the gate. The lock must then go
// back to many acquisitions for each park, however many workers there are: golang/go#33747 and #68578, and
// cockroachdb/cockroach#56851.
func TestNoConvoyAfterAStall(t *testing.T) {
	needFullGate(t)
	setProcs(t, 2)
	for _, workers := range []int{16, 256} {
		var m Mutex
		var acquisitions atomic.Uint64
		m.Lock()
		stop := repeat(workers, func(int) { guarded(&m, func() { acquisitions.Add(1) }) })
		awaitParked(t, &m, workers)
		m.Unlock()
		eventually(t, "the crowd to reach the gate", func() bool { return atGate(&m) >= workers-4 })
		eventually(t, "ten acquisitions for each park", func() bool {
			parks := m.Stats().Passivations
			return parks > 2*uint64(workers) && acquisitions.Load() > 10*parks
		})
		stop()
	}
}

//go:noinline
func touchUnderALargeFrame(l sync.Locker, i int) byte {
	var frame [4 << 10]byte
	frame[i%len(frame)] = 1
	touch(l)
	return frame[(i+1)%len(frame)]
}

func TestLoopThatLocksAtTwoDepthsTakesTurns(t *testing.T) {
	if asm.Goroutine() == 0 {
		t.Skip("this build knows a goroutine only by its stack")
	}
	needFullGate(t)
	setProcs(t, 2)
	const workers = 64
	var m Mutex
	m.Lock()
	defer repeat(workers, func(worker int) { touch(&m); touchUnderALargeFrame(&m, worker) })()
	awaitParked(t, &m, workers)
	m.Unlock()
	eventually(t, "the crowd to reach the gate", func() bool { return atGate(&m) >= workers-4 })
}

// Goroutines that block between short holds must all keep going, and the queue must
// drain: cockroachdb/cockroach#30811.
func TestBlockingBetweenHolds(t *testing.T) {
	eachLock(t, func(t *testing.T, l testLock) {
		const workers, rounds = 2000, 5
		count := 0
		var wg sync.WaitGroup
		l.Lock()
		for range workers {
			wg.Go(func() {
				for range rounds {
					guarded(l, func() { count++ })
					time.Sleep(time.Millisecond)
				}
			})
		}
		eventually(t, "a queue", func() bool { return l.Stats().Passive > workers/2 })
		l.Unlock()
		wg.Wait()
		if count != workers*rounds || l.Stats().Passive != 0 {
			t.Errorf("count is %d, and %+v", count, l.Stats())
		}
	})
}

// With far more Ps than CPUs, every waiter must still stop spinning: golang/go#73193.
func TestSpinningIsBounded(t *testing.T) {
	setProcs(t, 128)
	var m Mutex
	m.Lock()
	stop := repeat(100, func(int) { touch(&m) })
	awaitParked(t, &m, 100)
	m.Unlock()
	stop()
}

// A lock with room must not keep its waiters passive: kubernetes/kubernetes#135408.
// Each of these stays away after its acquisition until all have had one.
func TestIdleLockAdmitsEveryone(t *testing.T) {
	eachDropIn(t, func(t *testing.T, l contextLock) {
		const workers = 50
		var through, wg sync.WaitGroup
		through.Add(workers)
		l.Lock()
		for range workers {
			wg.Go(func() {
				touch(l)
				through.Done()
				through.Wait()
			})
		}
		awaitParked(t, l, workers)
		l.Unlock()
		wg.Wait()
		if l.Stats().Passivations != workers {
			t.Errorf("%+v, want one park each", l.Stats())
		}
	})
}

func TestCountersWrap(t *testing.T) {
	m, rw, wrapped := new(Mutex), new(RWMutex), Wrap(new(sync.Mutex), alwaysOn)
	wrapped.core.Ingress.Raw, wrapped.core.State.Raw = ^uint64(100), ^(101*wrap.Departure - 1)
	for _, l := range []testLock{m, rw, wrapped} {
		l.SetName("kept")
		for range 4*advice.MostStride - 100 {
			touch(l)
		}
		var wg sync.WaitGroup
		count := 0
		for range 16 {
			wg.Go(func() {
				for range 200 {
					guarded(l, func() { count++; runtime.Gosched() })
					touch(rw.RLocker())
				}
			})
		}
		wg.Wait()
		if s := l.Stats(); count != 3200 || s.Name != "kept" || s.AcquisitionsPerTurn > 3200+4*advice.MostStride || !l.TryLock() {
			t.Fatalf("%T: count is %d, and %+v", l, count, s)
		}
		l.Unlock()
	}
}

func TestHundredThousandWaiters(t *testing.T) {
	waiters := 100_000
	if race.Enabled || testing.Short() {
		waiters = 3000
	}
	var m Mutex
	var wg sync.WaitGroup
	count := 0
	m.Lock()
	for range waiters {
		wg.Go(func() { guarded(&m, func() { count++ }) })
	}
	eventually(t, "all to park", func() bool { return m.Stats().Passive == waiters })
	m.Unlock()
	wg.Wait()
	if count != waiters || m.Stats().Passivations != uint64(waiters) {
		t.Errorf("count is %d, and %+v", count, m.Stats())
	}
}

// Behind slow holds nobody is greedy, so no turn ends. A crowd that is at the gate by then must still get out quickly.
// A gate that lets out one goroutine for each pass of the wait queue needs several hundred slow holds for each worker.
func TestGateEmptiesWhenHoldsBecomeSlow(t *testing.T) {
	needFullGate(t)
	setProcs(t, 2)
	t.Run("all", func(t *testing.T) { slowDownACrowd(t, new(Mutex), 1, 10_000) })
	t.Run("every second", func(t *testing.T) { slowDownACrowd(t, new(Mutex), 2, 25_000) })
	t.Run("every eighth", func(t *testing.T) { slowDownACrowd(t, new(RWMutex), 8, 25_000) })
	t.Run("wrapped", func(t *testing.T) { slowDownACrowd(t, Wrap(new(sync.Mutex)), 2, 25_000) })
}

// slowDownACrowd lets a crowd reach the gate, and then makes one hold in every so many slow. All must soon be served.
func slowDownACrowd(t *testing.T, l testLock, slowEvery, mostSlowHolds int) {
	const workers = 1000
	var slowed bool
	var holds, served int
	seen := make([]bool, workers)
	over := func() bool { return served == workers || holds == mostSlowHolds*slowEvery }
	stop := repeat(workers, func(worker int) {
		l.Lock()
		defer l.Unlock()
		if !slowed || over() {
			return
		}
		if holds%slowEvery == 0 {
			var hold spinpark.Spinner
			hold.Delay(110 * time.Microsecond)
		}
		holds++
		if !seen[worker] {
			seen[worker], served = true, served+1
		}
	})
	eventually(t, "the crowd to reach the gate", func() bool { return atGate(l) > workers*9/10 })
	guarded(l, func() { slowed = true })
	eventually(t, "every worker to be served", func() (all bool) {
		guarded(l, func() { all = over() })
		return all
	})
	stop()
	if served < workers {
		t.Errorf("%d holds served only %d of the workers", holds, served)
	}
}

// Behind slow holds and a wait queue that is overdue, no arrival gets in ahead of it: minio/minio#20862.
func TestOverdueQueueIsServedInOrderBehindSlowHolds(t *testing.T) {
	eachDropIn(t, func(t *testing.T, l contextLock) {
		const waiters, toLearn = 100, 20
		served, passable := 0, 0
		var wg sync.WaitGroup
		l.Lock()
		for range waiters {
			wg.Go(func() {
				l.Lock()
				defer l.Unlock()
				served++
				var word base.State
				unseen(func() { word = coreOf(l).Load() })
				if word&base.Reserved == 0 && served > toLearn && served < waiters {
					passable++
				}
				var hold spinpark.Spinner
				hold.Delay(30 * time.Microsecond)
			})
		}
		awaitParked(t, l, waiters)
		time.Sleep(2 * base.Patience)
		l.Unlock()
		wg.Wait()
		if passable != 0 || !l.TryLock() {
			t.Errorf("an arrival could have passed %d waiters, or the lock stayed reserved", passable)
		}
	})
}
