package gcr

import (
	"iter"

	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	rwlock "github.com/gcrlock/gcrlock/gcr/internal/rw"
)

// SetEnabled switches restriction on or off for every lock in the program. It is safe to call at any
// moment, under any load. Starting the program with GCRLOCK=off in its environment switches it off.
//
// A disabled [Mutex] or [RWMutex] is an ordinary lock: nobody waits for a turn, and readers share one
// counter. Cancellation, Stats and the profiles still work. A disabled [Locker] only calls its inner lock,
// and so counts no waits.
//
// Off wins. A lock is enabled only while this switch and the one for its name are both on.
func SetEnabled(on bool) {
	changed := engine.SetEnabled(on)
	if changed && on {
		rwlock.SwitchedOn()
	}
}

// SetEnabledFor is [SetEnabled] for the locks that have the given name, now or later. It does nothing
// if the name is empty. Starting the program with GCRLOCK=off:orders,cache switches those names off.
//
// It takes time in proportion to the number of locks that are named or contended.
func SetEnabledFor(name string, on bool) {
	changed := engine.SetEnabledFor(name, on)
	if changed && on {
		rwlock.SwitchedOn()
	}
}

// All yields the Stats of every lock that has a name, or that a goroutine is waiting for now, in no
// particular order. It keeps no lock alive. A named lock is listed until it has been garbage collected.
func All() iter.Seq[Stats] {
	return func(yield func(Stats) bool) {
		for stats, alive := range engine.EveryLock {
			if alive && stats.Listed() && !yield(Stats(stats)) {
				return
			}
		}
	}
}
