package advice

import (
	"time"

	"github.com/gcrlock/gcrlock/spinpark"
)

const (
	// longestSpin is how long a goroutine spins for the lock. If goroutines spun for longer, they
	// would keep cores from the work that is to be done between holds.
	longestSpin = 4 * time.Microsecond

	// AskAfter is how long a visitor spins before it may ask for room. Most get the lock sooner.
	AskAfter = 1500 * time.Nanosecond

	// StandBackFor is how long the others then pause. It covers the moves of a cache line that the visitor
	// needs in order to see the lock free and take it.
	StandBackFor = 1500 * time.Nanosecond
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
	case m.has(queued) && !spinpark.CanSpin():
		return Spin{} // its P has other work, which may well be the first waiter
	}
	return Spin{For: longestSpin}
}

// OwnsItsP reports whether the goroutine should spin even if its P has other work.
//
// Heuristic greedy-spin: a greedy goroutine has its P for the length of its turn. If it parked, it would
// only make the wait queue longer for the visitors.
func (v Arrival) OwnsItsP() bool { return v.greedy && v.parallel }

// AsksForRoom reports whether a visitor that has spun in vain for AskAfter should ask the others to stand back.
//
// Heuristic stand-back: a greedy goroutine that has the lock in its cache takes it again before any other
// core can see it free. A visitor would lose every try, and have to park. Nobody asks unless goroutines are
// taking turns, because elsewhere the pauses would break up the long runs of holds that make a work queue fast.
func (m *Meter) AsksForRoom() bool { return m.has(gated) }
