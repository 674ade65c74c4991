//go:build !gcrcheck

package gcr

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
)

// eachSwitch runs test with the function that sets the switch for all locks, and then with that for a
// name. The test must give its locks that name.
func eachSwitch(t *testing.T, test func(t *testing.T, name string, set func(on bool))) {
	name := freshName("switched")
	for kind, set := range map[string]func(bool){"all": SetEnabled, "name": func(on bool) { SetEnabledFor(name, on) }} {
		t.Run(kind, func(t *testing.T) {
			defer set(true)
			test(t, name, set)
		})
	}
}

func TestSwitchingOffEmptiesTheGateAndSwitchingOnFillsIt(t *testing.T) {
	needFullGate(t)
	setProcs(t, 4)
	eachSwitch(t, func(t *testing.T, name string, set func(bool)) {
		eachLock(t, func(t *testing.T, l testLock) {
			l.SetName(name)
			var done atomic.Int64
			count := int64(0)
			stop := repeat(32, func(int) {
				guarded(l, func() { count++ })
				done.Add(1)
			})
			for range 3 {
				set(true)
				eventually(t, "a crowd at the gate", func() bool { return atGate(l) > 8 })
				set(false)
				eventually(t, "the gate to stay empty", func() bool {
					for before := done.Load(); done.Load() < before+50_000; runtime.Gosched() {
						if atGate(l) > 0 {
							return false
						}
					}
					return true
				})
			}
			stop()
			if count != done.Load() || !l.Stats().Disabled {
				t.Errorf("%d increments of %d, and %+v", count, done.Load(), l.Stats())
			}
		})
	})
}

func TestOffWins(t *testing.T) {
	defer SetEnabled(true)
	defer SetEnabledFor("early", true)
	var early, late, other, unnamed Mutex
	early.SetName("early")
	other.SetName("other")
	want := func(when, disabled string) {
		t.Helper()
		got := fmt.Sprint(early.Stats().Disabled, late.Stats().Disabled, other.Stats().Disabled, unnamed.Stats().Disabled)
		if got != disabled {
			t.Errorf("%s: got %s, want %s", when, got, disabled)
		}
	}
	SetEnabledFor("early", false)
	SetEnabledFor("", false)
	late.SetName("early")
	want("one name is off", "true true false false")
	SetEnabled(false)
	SetEnabledFor("other", true)
	want("all are off", "true true true true")
	SetEnabled(true)
	want("all are on again", "true true false false")
	late.SetName("late")
	want("after a change of name", "true false false false")
}

func TestDisabledRWMutexUsesNoCells(t *testing.T) {
	eachSwitch(t, func(t *testing.T, name string, set func(bool)) {
		rw := new(RWMutex)
		rw.SetName(name)
		unseen(rw.core().OpenCells)
		rw.RLock()
		set(false)
		for range 10_000 { // enough for a build that guesses at its P
			touch(rw.RLocker())
		}
		unseen(rw.core().OpenCells)
		if rw.core().UsesCells() || rw.TryLock() {
			t.Fatal("the cells are open, or a read lock was lost")
		}
		rw.RUnlock()
		set(true)
		unseen(rw.core().OpenCells)
		if !rw.core().UsesCells() || !rw.TryLock() {
			t.Error("the cells stayed closed, or a read lock was left over")
		}
	})
}

func TestDisabledWrapperPassesStraightThrough(t *testing.T) {
	eachSwitch(t, func(t *testing.T, name string, set func(bool)) {
		var inner spyLock
		l := Wrap(&inner, alwaysOn, Thresholds(1, 0))
		l.SetName(name)
		set(false)
		for range 5 {
			l.Lock() // with its one place taken, the second would wait for ever
		}
		if inner.locks != 5 || l.Stats().Contended != 0 {
			t.Errorf("the inner lock got %+v, and %+v", &inner, l.Stats())
		}
	})
}

func TestDisabledLockCanStillBeCancelled(t *testing.T) {
	defer SetEnabled(true)
	SetEnabled(false)
	eachWait(t, func(t *testing.T, l testLock, lock func(context.Context) error, _ func()) {
		ctx, cancel := context.WithCancel(t.Context())
		result := make(chan error)
		l.Lock()
		go func() { result <- lock(ctx) }()
		awaitParked(t, l, 1)
		cancel()
		if err, s := <-result, l.Stats(); err != context.Canceled || s.Contended+s.ReadContended != 1 || s.Waiting+s.ReadWaiting != 0 {
			t.Errorf("got %v, and %+v", err, s)
		}
	})
}

func init() {
	children["print disabled"] = func() {
		for _, name := range []string{"orders", "cache", ""} {
			var m Mutex
			m.SetName(name)
			fmt.Print(m.Stats().Disabled, " ")
		}
	}
}

func TestEnvironmentSetsTheSwitches(t *testing.T) {
	for value, want := range map[string]string{
		"": "false false false ", "off": "true true true ", "off:cache": "false true false ", "off:orders, cache": "true true false ",
	} {
		if out, err := runChild(t, "print disabled", "GCRLOCK="+value); err != nil || out != want {
			t.Errorf("GCRLOCK=%s: got %q, %v", value, out, err)
		}
	}
	out, err := runChild(t, "print disabled", "GCRLOCK=of")
	if err != nil || strings.Count(out, `GCRLOCK="of" is not understood`) != 1 || !strings.HasSuffix(out, "\nfalse false false ") {
		t.Errorf("got %q, %v", out, err)
	}
}
