package advice

import (
	"time"

	"github.com/gcrlock/gcrlock/spinpark"
)

const (
	// longestSpin is how long a goroutine spins for the lock. If goroutines spun for longer, they
	// would keep cores from the work that is to be done between holds.
	longestSpin = 4 * time.Microsecond

	// briefSpin is about what it costs to park on a busy P.
	briefSpin = time.Microsecond

	// Moment is how long a goroutine spins before it may ask for room, and how long others then stand back.
	// It covers a few moves of a cache line.
	Moment = 1500 * time.Nanosecond
)

// A Spin says how to spin for the lock.
type Spin struct {
	For    time.Duration
	KeepsP bool // spin for all that time, even if the P has other goroutines to run
}

// SpinOf advises a goroutine that has found no room. first says whether it is the first waiter.
func (m *Meter) SpinOf(ownsItsP, first bool) Spin {
	switch {
	case !first && ownsItsP:
		return Spin{For: longestSpin, KeepsP: true}
	case !m.has(queued):
		return Spin{For: longestSpin}
	case !first && m.letsArrivalsPass():
		return Spin{For: briefSpin}
	case spinpark.CanSpin(): // its P has nothing else to do
		return Spin{For: longestSpin}
	}
	return Spin{}
}

// OwnsItsP reports whether the goroutine should spin even if its P has other work.
//
// Heuristic greedy-spin: a greedy goroutine has its P for the length of its turn. If it parked, it would
// only make the wait queue longer for the visitors.
func (v Arrival) OwnsItsP() bool { return v.greedy && v.parallel }

// letsArrivalsPass reports whether an arrival should spin briefly, although there is a wait queue.
//
// Heuristic brief-spin: if every arrival joined the queue at once, the queue would never empty, and
// every acquisition would need a park. But an arrival that wins sends the first waiter back to sleep, so
// it gets only a brief try. Once goroutines take turns at the gate, that empties the queue instead.
func (m *Meter) letsArrivalsPass() bool { return !m.has(gated) }

// AsksForRoom reports whether a goroutine that has spun in vain for a Moment should ask the others to stand back.
//
// Heuristic stand-back: a greedy goroutine that has the lock in its cache takes it again before any other
// core can see it free. A visitor would lose every try, and have to park. Nobody asks unless goroutines are
// taking turns, because elsewhere the pauses would break up the long runs of holds that make a work queue fast.
func (m *Meter) AsksForRoom() bool { return m.has(gated) }
