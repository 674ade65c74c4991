package advice

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/gate"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A Watch is one spell in which a goroutine is awake at the gate. The zero value begins one.
type Watch struct {
	SawStill bool  // in the latest look, nobody released the lock: it is idle, or is being held for long
	HasTurn  bool  // it is this goroutine's turn
	Yield    bool  // in place of its next look, it should let other goroutines run
	Backoff  int32 // the spin hints between its looks, if it does not nap
	start    mark
}

// longestWatch is how long a watcher waits to be handed a turn. After that it takes one.
const longestWatch = time.Millisecond

// Course advises a goroutine that is awake at the gate.
//
//go:norace
func (a *Adviser) Course(m *Meter, c Crowd, w *Watch, mayPark bool) gate.Course {
	a.Observe(m, c, spinpark.Now())
	t := trailOf(m)
	a.updateWatch(w, t, c)
	switch {
	case w.Yield:
		return gate.Look
	case w.HasTurn, w.SawStill:
		return gate.Proceed
	}

	// The lock is busy, and it is not this goroutine's turn.
	seated := false
	if a.rules.seatsWatcher() {
		seated = a.claimSeat(t)
	}
	switch {
	case seated:
		return gate.Proceed
	case mayPark && c.Awake-c.Waking > 1: // another goroutine is watching, and one is enough
		return gate.ParkAgain
	case a.clock.Since(w.start.time) >= longestWatch && a.leftOf(c, w.start).spent():
		w.HasTurn = true
		return gate.Proceed
	}
	return gate.Look
}

// updateWatch begins w if it is new, and otherwise ends the yield with which it began.
//
//go:norace
func (a *Adviser) updateWatch(w *Watch, t *trail, c Crowd) {
	switch {
	case w.start.time == 0:
		w.start, w.HasTurn, w.Yield = a.now(), t.turnIsVacant.Get(), a.yieldsFirst(c)
		t.turnIsVacant.Set(false)
	case w.Yield:
		w.Yield = false
		a.noYieldUntil = a.clock.Now() + int64(a.clock.Since(w.start.time))
	}
}

// yieldsFirst reports whether a goroutine should let Go's run queues go first, before its turn begins.
//
// Heuristic yield-first: Go runs a woken goroutine ahead of its P's run queue, and in its waker's time slice.
// So if turns follow each other on every P, any other goroutine waits for 10 ms or more before it runs.
// That may be a timer's goroutine, or a waiter whose deadline has passed.
//
// But the run queues may also hold goroutines that compute for their whole time slice. So after a yield, there
// is no other for as long as that one took, unless the first waiter needs a P.
//
//go:norace
func (a *Adviser) yieldsFirst(c Crowd) bool {
	return a.usesEveryP() && (c.FirstAwake || a.clock.Now() >= a.noYieldUntil)
}

// MissedTurns is for an Unlock that finds waiters. It returns how many goroutines the gate should let out
// although no turn has ended.
//
// A turn ends only at the review of a greedy goroutine. There is none during a long hold, nor once the lock's
// users have slowed down and all look like visitors. The gate would then let out one goroutine for each pass
// of the whole wait queue. So a gate that has fallen behind lets out one for each turn that it has missed.
//
//go:norace
func (a *Adviser) MissedTurns(c Crowd, reading int64) int {
	if a.rules.GatesAll() { // nobody passes such a gate, so it keeps its order
		return 0
	}
	return a.timetable.CatchUp(a.clock.Advance(reading), c.atGate())
}
