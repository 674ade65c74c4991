//go:build !gcrcheck

package gcr

import (
	"context"
	"fmt"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/internal/race"
)

func TestSizes(t *testing.T) {
	if m, rw := unsafe.Sizeof(Mutex{}), unsafe.Sizeof(RWMutex{}); m != 8 || rw > 24 {
		t.Errorf("a Mutex is %d bytes and an RWMutex %d, want 8 and at most 24", m, rw)
	}
}

// Tests often compare a struct that holds a lock with a literal.
func TestLockThatNobodyWaitedForIsZero(t *testing.T) {
	var locks struct {
		m  Mutex
		rw RWMutex
	}
	for range 10_000 {
		for _, l := range []contextLock{&locks.m, &locks.rw} {
			touch(l)
			if l.LockContext(t.Context()) != nil || l.TryLock() {
				t.Fatal("a free lock was refused, or a held one was not")
			}
			l.Unlock()
		}
		locks.rw.Lock()
		locks.rw.Downgrade()
		touch(locks.rw.RLocker())
		locks.rw.RUnlock()
	}
	if !reflect.ValueOf(&locks).Elem().IsZero() {
		t.Errorf("at rest the locks are %+v", &locks)
	}
}

func TestUsedMutexEqualsANewOne(t *testing.T) {
	type session struct {
		mu   Mutex
		User *string
	}
	used := new(session)
	requireNew := func(after string) {
		t.Helper()
		fresh := new(session)
		if *used != *fresh || !reflect.DeepEqual(used, fresh) || !reflect.ValueOf(used).Elem().IsZero() || fmt.Sprint(used) != fmt.Sprint(fresh) {
			t.Fatalf("after %s the struct is %+v", after, used)
		}
	}
	used.mu.SetName("session")
	requireNew("SetName")

	used.mu.Lock()
	if *used == (session{}) {
		t.Error("a locked Mutex equals a new one")
	}
	stop := repeat(8, func(int) { touch(&used.mu) })
	awaitParked(t, &used.mu, 8)
	used.mu.Unlock()
	stop()
	requireNew("a crowd")

	flagged := false
	for range 2 * advice.MostStride {
		touch(&used.mu)
		flagged = flagged || used.mu.core().Load()&base.Due != 0
		requireNew("an Unlock")
	}
	if !flagged {
		t.Error("no Unlock left Due set")
	}
	used.mu.core().State = uint32(base.Advisory)
	requireNew("a spin that was cancelled")
}

func TestTryLockAndUnlockByAnother(t *testing.T) {
	eachLock(t, func(t *testing.T, l testLock) {
		for range 1000 {
			if !l.TryLock() || l.TryLock() {
				t.Fatal("TryLock must succeed on a free lock and fail on a held one")
			}
			var wg sync.WaitGroup
			wg.Go(l.Unlock)
			wg.Wait()
		}
	})
}

func TestSyncCond(t *testing.T) {
	eachLock(t, func(t *testing.T, l testLock) {
		const players, rounds = 8, 100
		cond, turn := sync.NewCond(l), 0
		var wg sync.WaitGroup
		for me := range players {
			wg.Go(func() {
				for range rounds {
					l.Lock()
					for turn%players != me {
						cond.Wait()
					}
					turn++
					cond.Broadcast()
					l.Unlock()
				}
			})
		}
		wg.Wait()
		if turn != players*rounds {
			t.Errorf("%d turns, want %d", turn, players*rounds)
		}
	})
}

var misuses = map[string]struct {
	do   func(*Mutex, *RWMutex)
	want string
}{
	"unlock":                {func(m *Mutex, _ *RWMutex) { m.Unlock() }, "unlock of unlocked mutex"},
	"unlock twice":          {func(m *Mutex, _ *RWMutex) { touch(m); m.Unlock() }, "unlock of unlocked mutex"},
	"write unlock":          {func(_ *Mutex, rw *RWMutex) { rw.Unlock() }, "Unlock of unlocked RWMutex"},
	"unlock of a reader":    {func(_ *Mutex, rw *RWMutex) { rw.RLock(); rw.Unlock() }, "Unlock of unlocked RWMutex"},
	"downgrade":             {func(_ *Mutex, rw *RWMutex) { rw.Downgrade() }, "Downgrade of RWMutex that is not locked for writing"},
	"downgrade of a reader": {func(_ *Mutex, rw *RWMutex) { rw.RLock(); rw.Downgrade() }, "Downgrade of RWMutex that is not"},
	"read unlock":           {func(_ *Mutex, rw *RWMutex) { rw.RUnlock() }, "RUnlock of unlocked RWMutex"},
	"runlock of a writer": {
		func(_ *Mutex, rw *RWMutex) { rw.Lock(); rw.RUnlock() }, "RUnlock of unlocked RWMutex",
	},
	"runlock with cells": {
		func(_ *Mutex, rw *RWMutex) { unseen(rw.core().OpenCells); touch(rw.RLocker()); rw.RUnlock() }, "RUnlock of unlocked RWMutex",
	},
	"runlock of a writer with cells": {
		func(_ *Mutex, rw *RWMutex) { unseen(rw.core().OpenCells); rw.Lock(); rw.RUnlock(); rw.Unlock() }, "RUnlock of unlocked RWMutex",
	},
	"unlock of a reader in a cell": {
		func(_ *Mutex, rw *RWMutex) { unseen(rw.core().OpenCells); rw.RLock(); rw.Unlock() }, "Unlock of unlocked RWMutex",
	},
	"shared inner lock": {func(*Mutex, *RWMutex) {
		l := Wrap(struct{ sync.Locker }{new(sync.RWMutex).RLocker()}, alwaysOn, Thresholds(2, 1))
		guarded(l, l.Lock)
	}, "a wrapped lock has two holders"},
}

func init() {
	for name, misuse := range misuses {
		children[name] = func() {
			defer func() { fmt.Println("recovered:", recover()) }()
			misuse.do(new(Mutex), new(RWMutex))
		}
	}
	for name, l := range deadlocks {
		children[name] = func() {
			l := l()
			for range 20 {
				go func() {
					for range 5000 {
						touch(l)
					}
					guarded(l, l.Lock)
				}()
			}
			select {}
		}
	}
}

func TestMisuseIsFatal(t *testing.T) {
	for name, misuse := range misuses {
		out, err := runChild(t, name)
		if err == nil || !strings.Contains(out, "fatal error: gcr: "+misuse.want) || strings.Contains(out, "recovered:") {
			t.Errorf("%s: %v\n%s", name, err, out)
		}
	}
}

var deadlocks = map[string]func() sync.Locker{
	"deadlock Mutex":   func() sync.Locker { return new(Mutex) },
	"deadlock RWMutex": func() sync.Locker { return new(RWMutex) },
	"deadlock Wrap":    func() sync.Locker { return Wrap(new(sync.Mutex)) },
	"deadlock paper":   func() sync.Locker { return Wrap(new(sync.Mutex), paperSettings...) },
}

func TestDeadlockIsReported(t *testing.T) {
	if race.Enabled {
		t.Skip("the runtime reports no deadlock under the race detector")
	}
	for name := range deadlocks {
		if out, _ := runChild(t, name); !strings.Contains(out, "all goroutines are asleep") {
			t.Errorf("%s:\n%s", name, out)
		}
	}
}

func TestSynctestWaitIsNotDurable(t *testing.T) {
	eachDropIn(t, func(t *testing.T, l contextLock) {
		for _, lock := range []func(context.Context){
			func(context.Context) { l.Lock() },
			func(ctx context.Context) { _ = l.LockContext(ctx) },
		} {
			l.Lock()
			var outside sync.WaitGroup
			outside.Go(func() {
				awaitParked(t, l, 1)
				l.Unlock()
			})
			synctest.Test(t, func(t *testing.T) {
				start := time.Now()
				ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
				defer cancel()
				lock(ctx)
				if moved := time.Since(start); moved != 0 {
					t.Fatalf("waiting moved the fake clock by %v", moved)
				}
				l.Unlock()
			})
			outside.Wait()
		}
	})
}

func TestSynctestBubblesShareALock(t *testing.T) {
	eachDropIn(t, func(t *testing.T, l contextLock) {
		const bubbles, workers, rounds = 3, 4, 300
		count := 0
		work := func(ctx context.Context) {
			for i := range rounds {
				if i%2 == 0 {
					l.Lock()
				} else if err := l.LockContext(ctx); err != nil {
					t.Error(err)
					return
				}
				count++
				runtime.Gosched()
				l.Unlock()
			}
		}
		var all sync.WaitGroup
		for range bubbles {
			all.Go(func() {
				synctest.Test(t, func(t *testing.T) {
					var wg sync.WaitGroup
					for range workers {
						wg.Go(func() { work(t.Context()) })
					}
					wg.Wait()
				})
			})
		}
		work(t.Context())
		all.Wait()
		if count != (bubbles*workers+1)*rounds {
			t.Errorf("count is %d", count)
		}
	})
}

func TestSynctestCancel(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m Mutex
		m.Lock()
		ctx, cancel := context.WithCancel(t.Context())
		go func() {
			for parkedOn(&m) == 0 {
				runtime.Gosched()
			}
			cancel()
		}()
		if err := m.LockContext(ctx); err != context.Canceled {
			t.Errorf("got %v", err)
		}
	})
}

func TestLastUserMayRecycle(t *testing.T) {
	const users = 4
	type object struct {
		m    Mutex
		rw   RWMutex
		left int
	}
	o := new(object)
	for round := range 2000 {
		l := []sync.Locker{&o.m, &o.rw}[round%2]
		o.left = users
		var wg sync.WaitGroup
		for range users {
			wg.Go(func() {
				l.Lock()
				runtime.Gosched()
				o.left--
				last := o.left == 0
				l.Unlock()
				if last {
					*o = object{}
				}
			})
		}
		wg.Wait()
		if !reflect.ValueOf(o).Elem().IsZero() {
			t.Fatalf("round %d: a lock was written after it was zeroed", round)
		}
	}
}

func TestGOMAXPROCSMayChange(t *testing.T) {
	setProcs(t, 1)
	eachLock(t, func(t *testing.T, l testLock) {
		var counts [32]atomic.Int64
		total := int64(0)
		stop := repeat(len(counts), func(me int) {
			guarded(l, func() { total++ })
			counts[me].Add(1)
		})
		for _, procs := range []int{1, 64, 2, 1, 7} {
			runtime.GOMAXPROCS(procs)
			var before [len(counts)]int64
			for i := range counts {
				before[i] = counts[i].Load()
			}
			for i := range counts {
				eventually(t, "every goroutine's progress", func() bool { return counts[i].Load() > before[i] })
			}
		}
		stop()
		for i := range counts {
			total -= counts[i].Load()
		}
		if total != 0 {
			t.Errorf("%d increments were lost", -total)
		}
	})
}

func TestNoAllocationInSteadyState(t *testing.T) {
	if race.Enabled {
		t.Skip("sync.Pool drops items under the race detector")
	}
	eachDropIn(t, func(t *testing.T, l contextLock) {
		ctx := t.Context()
		if n := testing.AllocsPerRun(1000, func() { touch(l) }); n != 0 {
			t.Errorf("%v allocations when uncontended", n)
		}
		defer repeat(64, func(me int) {
			if me%2 == 0 || l.LockContext(ctx) != nil {
				l.Lock()
			}
			runtime.Gosched()
			l.Unlock()
		})()
		// The runtime's own caches allocate now and then, hence a bound and not zero.
		const parks = 2000
		mallocsAt := func(passivations uint64) uint64 {
			eventually(t, "parks", func() bool { return l.Stats().Passivations >= passivations })
			var stats runtime.MemStats
			runtime.ReadMemStats(&stats)
			return stats.Mallocs
		}
		before := mallocsAt(parks)
		if n := mallocsAt(l.Stats().Passivations+parks) - before; n > parks/4 {
			t.Errorf("%d allocations in %d parks", n, parks)
		}
	})
}
