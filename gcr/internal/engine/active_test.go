//go:build !gcrcheck

package engine

import (
	"runtime"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/plain"
	"github.com/gcrlock/gcrlock/internal/restriction"
)

// A listener is a lock that only notes what it is told.
type listener struct {
	Lock
	record  *Record
	told    []bool
	passive int32 // the most that Stats would have shown
}

func (l *listener) Awaited(yes bool) {
	l.told, l.passive = append(l.told, yes), max(l.passive, l.record.passive)
}

func (l *listener) Shared() bool          { return true }
func (l *listener) Load() plain.State     { return 0 }
func (l *listener) Room(plain.State) Room { return Empty }
func (l *listener) Meter() *advice.Meter  { return new(advice.Meter) }

func TestWatcherStandsInOnlyForThoseAtTheGateAndOnlyForOneLook(t *testing.T) {
	for inLine, want := range [][]bool{{false, true}, nil} {
		r := &Record{passive: 1 + int32(inLine), rules: &defaultRules}
		lock := &listener{record: r}
		w := watcher{waiter: &waiter{lock: lock, record: r}}
		r.guard.Lock()
		if w.keepWatch(); !slices.Equal(lock.told, want) || w.watch.Saw != advice.Idle {
			t.Errorf("with %d in line the lock was told %v, and the watcher saw %d", inLine, lock.told, w.watch.Saw)
		}
	}
}

func TestGoroutineThatArrivesDuringALookIsAwaited(t *testing.T) {
	r := &Record{passive: 1, hidden: true, rules: &defaultRules}
	lock := &listener{record: r}
	for range 2 {
		(&waiter{lock: lock}).goPassive(r, false)
	}
	if !slices.Equal(lock.told, []bool{true}) {
		t.Errorf("the lock was told %v", lock.told)
	}
}

func TestCancellationEndsAHoldOff(t *testing.T) {
	done := make(chan struct{})
	close(done)
	w := waiter{drew: true, sample: new(Sample)}
	w.Done = done
	w.holdOff(mostHoldOff)
	if spun := w.sample.values[restriction.SpinNanos]; spun != 0 {
		t.Errorf("a cancelled goroutine was held off for %d ns", spun)
	}
	w.Done = nil
	w.holdOff(mostHoldOff)
	if spun := w.sample.values[restriction.SpinNanos]; spun < int64(mostHoldOff) {
		t.Errorf("a goroutine was held off for only %d ns", spun)
	}
}

// A timer's goroutine, or a waiter whose context has ended, is such another goroutine.
func TestTurnOnTheOnlyPBeginsByLettingOthersRun(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	const tries = 100 // the scheduler may pick the yielding goroutine again, now and then
	ran := 0
	for range tries {
		r := NewRecord(new(Rules), new(advice.Meter))
		w := watcher{waiter: &waiter{lock: &listener{record: r}, record: r}}
		var other atomic.Bool
		go other.Store(true)
		r.guard.Lock()
		w.look(true)
		if other.Load() {
			ran++
		}
		r.guard.Unlock()
	}
	if ran < tries/2 {
		t.Errorf("another goroutine ran in %d of %d tries", ran, tries)
	}
}
