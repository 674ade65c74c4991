package gcr

import (
	"iter"

	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	rwlock "github.com/gcrlock/gcrlock/gcr/internal/rw"
	"github.com/gcrlock/gcrlock/internal/race"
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
	race.Disable()
	defer race.Enable()
	changed := figures.SwitchAll(on)
	if changed && on {
		rwlock.SwitchedOn()
	}
}

// SetEnabledFor is [SetEnabled] for the locks that have the given name, now or later. It does nothing
// if the name is empty. Starting the program with GCRLOCK=off:orders,cache switches those names off.
func SetEnabledFor(name string, on bool) {
	race.Disable()
	defer race.Enable()
	changed := figures.SwitchName(name, on)
	if changed && on {
		rwlock.SwitchedOn()
	}
}

// All yields the Stats of every name, and of every unnamed lock that a goroutine is waiting for now, in no
// particular order. It keeps no lock alive.
//
// A name is listed until every lock that was given it has been garbage collected or renamed. A name that about a
// thousand locks have had at once is listed for good.
func All() iter.Seq[Stats] {
	return func(yield func(Stats) bool) {
		figures.All(func(r figures.Report) bool { return yield(statsOf(r)) })
	}
}
