//go:build !gcrcheck

package engine

import (
	"slices"
	"testing"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/plain"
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

// Beside others it must say nothing, since each call starts their wait afresh.
func TestGoroutineThatYieldsIsAwaited(t *testing.T) {
	for others, want := range [][]bool{{true, false}, nil} {
		r := &Record{passive: int32(others)}
		lock := &listener{record: r}
		w := waiter{lock: lock}
		r.guard.Lock()
		if w.yield(r); !slices.Equal(lock.told, want) || int(r.awaiting()) != others || lock.passive != 0 {
			t.Errorf("beside %d others the lock was told %v, saw %d passive, and has %d waiting", others, lock.told, lock.passive, r.awaiting())
		}
	}
}
