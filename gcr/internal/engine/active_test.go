//go:build !gcrcheck

package engine

import (
	"slices"
	"testing"
)

// A listener is a lock that only notes what it is told.
type listener struct {
	Lock
	told []bool
}

func (l *listener) Awaited(yes bool) { l.told = append(l.told, yes) }

// Beside others it must say nothing, since each call starts their wait afresh.
func TestGoroutineThatYieldsIsAwaited(t *testing.T) {
	for others, want := range [][]bool{{true, false}, nil} {
		lock, r := new(listener), &Record{passive: int32(others)}
		w := waiter{lock: lock}
		r.guard.Lock()
		if w.yield(r); !slices.Equal(lock.told, want) || int(r.passive) != others {
			t.Errorf("beside %d others the lock was told %v, and %d are passive", others, lock.told, r.passive)
		}
	}
}
