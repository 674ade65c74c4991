//go:build !gcrcheck

package engine

import (
	"slices"
	"testing"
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
