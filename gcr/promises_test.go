//go:build !gcrcheck

package gcr

import (
	"context"
	"encoding/json"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/internal/tuning"
)

// A spyLock excludes nobody, and counts the calls that it gets.
type spyLock struct{ locks, unlocks, tries int }

func (l *spyLock) Lock()         { l.locks++ }
func (l *spyLock) Unlock()       { l.unlocks++ }
func (l *spyLock) TryLock() bool { l.tries++; return true }

func TestWaitWithAnEndedContextKeepsTheLock(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var l spyLock
	if err := NewCond(&l).WaitContext(ctx); err != context.Canceled || l != (spyLock{}) {
		t.Errorf("got %v, after the calls %+v", err, &l)
	}
}

func TestWakeUpWithNoWaiterIsForgotten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := NewCond(new(Mutex))
		for _, ctx := range []context.Context{context.Background(), t.Context()} {
			var woken atomic.Bool
			c.Signal()
			c.Broadcast()
			go guarded(c.L, func() { woken.Store(c.WaitContext(ctx) == nil) })
			synctest.Wait()
			if woken.Load() {
				t.Fatal("an earlier wake-up ended a wait")
			}
			c.Signal()
			synctest.Wait()
			if !woken.Load() {
				t.Fatal("an earlier wake-up cost a waiter its Signal")
			}
		}
	})
}

func TestEveryMethodOfACopiedCondPanics(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for name, use := range map[string]func(*Cond){
		"Wait":        (*Cond).Wait,
		"WaitContext": func(c *Cond) { _ = c.WaitContext(ended) },
		"Signal":      (*Cond).Signal,
		"Broadcast":   (*Cond).Broadcast,
	} {
		original, twin := NewCond(&refuser{refuse: func() { panic("the copy began to wait") }}), new(Cond)
		original.Signal()
		reflect.ValueOf(twin).Elem().Set(reflect.ValueOf(original).Elem()) // a copy that go vet lets pass
		if got := panicOf(func() { use(twin) }); got != "sync.Cond is copied" {
			t.Errorf("%s: the panic is %q", name, got)
		}
	}
}

func TestRLockContextSharesTheLock(t *testing.T) {
	inBothModes(t, func(t *testing.T, rw *RWMutex) {
		if rw.RLockContext(t.Context()) != nil || !rw.TryRLock() {
			t.Fatal("two readers could not share the lock")
		}
		rw.RUnlock()
		if rw.TryLock() {
			t.Fatal("a writer got in beside RLockContext")
		}
		rw.RUnlock()
		if !rw.TryLock() {
			t.Error("RUnlock did not undo RLockContext")
		}
	})
}

func TestWrappedTryLockRespectsAReservation(t *testing.T) {
	var inner spyLock
	l := Wrap(&inner)
	l.core.State.Raw = base.Reserved
	if l.TryLock() || inner.tries != 0 {
		t.Error("TryLock passed a reservation")
	}
	l.core.State.Raw = 0
	if !l.TryLock() || inner != (spyLock{tries: 1}) {
		t.Errorf("with no reservation the inner lock got %+v", &inner)
	}
}

// An eraser is an inner lock whose Unlock stands for the last user, which overwrites the wrapper at once.
type eraser struct {
	spyLock
	wrapper *Locker
}

func (l *eraser) Unlock() {
	*l.wrapper = Locker{}
	l.unlocks++
}

func TestWrapperIsNotTouchedOnceItsInnerLockIsFree(t *testing.T) {
	inner := new(eraser)
	inner.wrapper = Wrap(inner, alwaysOn)
	inner.wrapper.Lock()
	inner.wrapper.core.State.Raw |= base.Reserved
	inner.wrapper.Unlock()
	if inner.unlocks != 1 || !reflect.ValueOf(inner.wrapper).Elem().IsZero() {
		t.Errorf("after %d unlocks the wrapper is %+v", inner.unlocks, inner.wrapper)
	}
}

func TestWrappedUnlockLeavesMisuseToTheInnerLock(t *testing.T) {
	var inner spyLock
	l := Wrap(&inner, alwaysOn)
	l.Unlock()
	touch(l)
	l.Unlock()
	if inner != (spyLock{locks: 1, unlocks: 3}) {
		t.Errorf("the inner lock got %+v", &inner)
	}
}

func TestInnerPanicReachesTheCaller(t *testing.T) {
	for _, on := range []uint64{0, 1} {
		l := Wrap(&refuser{refuse: func() { panic("refused") }})
		for name, method := range map[string]func(){"Lock": l.Lock, "TryLock": func() { l.TryLock() }, "Unlock": l.Unlock} {
			l.core.On.Raw = on
			if got := panicOf(method); got != "refused" {
				t.Errorf("%s with restriction at %d: the panic is %q", name, on, got)
			}
		}
	}
}

func TestOptionsReachTheRules(t *testing.T) {
	l := Wrap(new(sync.Mutex), paperSettings...)
	r := l.core.Rules
	if !r.Fixed || r.Limit.Load() != 4 || r.TurnAcquisitions != 0x4000 || r.MaxBackoff != 1<<20 {
		t.Errorf("the paper's settings gave %+v", r)
	}
	for active, want := range []engine.Room{engine.Empty, engine.Ample, engine.Ample, engine.Vacant, engine.Full} {
		l.core.Ingress.Raw = uint64(active)
		if l.core.Room(0) != want {
			t.Errorf("with %d active the room is %d, want %d", active, l.core.Room(0), want)
		}
	}
}

func TestPinWaitersImpliesNUMAAndStopsAt5000(t *testing.T) {
	twoNodes := onMachine(&tuning.Machine{Nodes: []int{0, 1}, CurrentNode: func() int { return 0 }})
	if Wrap(new(sync.Mutex), PinWaiters(5000), twoNodes).core.Rules.Nodes == nil {
		t.Error("two nodes got no lists of their own")
	}
	if got := panicOf(func() { Wrap(new(sync.Mutex), PinWaiters(5001)) }); !strings.Contains(got, "PinWaiters(5001)") {
		t.Errorf("the panic is %q", got)
	}
}

func TestPinWaitersCountsAllLocks(t *testing.T) {
	var pins atomic.Int64
	machine := &tuning.Machine{Nodes: []int{0, 1}, CurrentNode: func() int { return 0 }}
	machine.Pin = func(int) (func() error, error) {
		pins.Add(1)
		return func() error { return nil }, nil
	}
	var wg sync.WaitGroup
	defer wg.Wait()
	for range 3 {
		l := Wrap(new(sync.Mutex), PinWaiters(2), alwaysOn, Thresholds(1, 0), onMachine(machine))
		l.Lock()
		defer l.Unlock()
		wg.Go(func() { touch(l) })
		awaitParked(t, l, 1)
	}
	if pins.Load() != 2 {
		t.Errorf("%d waiters on three locks were pinned, want 2", pins.Load())
	}
}

func TestLockThatNobodyWaitsForReportsZeros(t *testing.T) {
	eachLock(t, func(t *testing.T, l testLock) {
		l.SetName("quiet")
		for range 10_000 {
			touch(l)
		}
		if s := l.Stats(); s != (Stats{Name: "quiet"}) {
			t.Errorf("%+v", s)
		}
	})
}

func TestStatsSurviveJSON(t *testing.T) {
	want := Stats{"name", 1, 2, 3.5, 4.5, 5, 6, 7, 8, 9, 10, "a.go:1", true, 11, 12, 13, [8]uint64{14}, 15, 16, 17, [8]uint64{7: 18}, 19, "b.go:2", 20}
	text, err := json.Marshal(want)
	const released = `{"Name":"name","Passive":1,"PeakPassive":2,"ActiveSet":3.5,"AcquisitionsPerTurn":4.5,"LongestWait":5,` +
		`"Passivations":6,"TurnAdmissions":7,"IdleAdmissions":8,"LongHolds":9,"NodeChanges":10,`
	if !strings.HasPrefix(string(text), released) {
		t.Errorf("released fields have changed their form: %s", text)
	}
	var got Stats
	if err != nil || json.Unmarshal(text, &got) != nil || got != want {
		t.Errorf("%v: %s came back as %+v", err, text, got)
	}
}

// The figures must also outlast sweeps of the table, since Stats has been called.
func TestStatsCountWaitersAndKeepTheCounts(t *testing.T) {
	eachDropIn(t, func(t *testing.T, l contextLock) {
		ctx, cancel := context.WithCancel(t.Context())
		var cancelled, served sync.WaitGroup
		want := func(when string, passive int, admissions uint64) {
			t.Helper()
			s := l.Stats()
			if s.Passive != passive || s.PeakPassive != 5 || s.Passivations != 5 ||
				s.TurnAdmissions+s.IdleAdmissions != admissions || (s.LongestWait > 0) != (admissions > 0) {
				t.Errorf("%s: %+v", when, s)
			}
		}
		l.Lock()
		for range 2 {
			cancelled.Go(func() { _ = l.LockContext(ctx) })
		}
		for range 3 {
			served.Go(func() { touch(l) })
		}
		awaitParked(t, l, 5)
		want("with five parked", 5, 0)
		cancel()
		cancelled.Wait()
		want("with two cancelled", 3, 0)
		l.Unlock()
		served.Wait()
		want("with three served", 0, 3)
		for range 3 {
			lent()
		}
		want("after sweeps", 0, 3)
	})
}

func TestRWMutexStatsLeaveOutReaders(t *testing.T) {
	var rw RWMutex
	var wg sync.WaitGroup
	rw.SetName(freshName("kept"))
	rw.Lock()
	for range 3 {
		wg.Go(func() { touch(rw.RLocker()) })
	}
	wg.Go(func() { touch(&rw) })
	awaitParked(t, &rw, 4)
	rw.Unlock()
	wg.Wait()
	if rw.Stats().Passivations != 1 {
		t.Errorf("one writer and three readers gave %+v", rw.Stats())
	}
}
