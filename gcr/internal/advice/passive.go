package advice

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/gate"
	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A Glimpse is what a watcher saw in its latest look.
type Glimpse uint8

const (
	Busy Glimpse = iota // the lock is in use
	Idle                // it has room that nobody is using
	Held                // it is not being released
)

// A Watch is the time for which a goroutine is up at the gate. The zero value begins one.
type Watch struct {
	Saw     Glimpse
	ByTurn  bool  // it is admitted because another's turn is over
	Yield   bool  // its next look should only let other goroutines run
	WakeOne bool  // it should wake the next before it goes on
	Backoff int32 // spin hints between its looks, under MaxBackoff
	start   mark
}

// Course advises a goroutine that is up.
//
//go:norace
func (a *Adviser) Course(m *Meter, c Crowd, w *Watch, mayPark bool) gate.Course {
	a.Observe(m, c, spinpark.Now())
	t, first := trailOf(m), w.start.time == 0
	if first {
		w.start = mark{a.clock.Now(), a.acquisitions}
	}
	if first && t.relieves.Get() {
		t.relieves.Set(false)
		a.change.Took(time.Duration(a.clock.Reading() - t.reviewed.Get()))
		w.ByTurn = true
	}
	if w.Yield {
		a.keepsPUntil = a.clock.Now() + int64(a.clock.Since(w.start.time))
	}
	w.Yield = first && a.shouldYield(c)
	over := a.clock.Since(w.start.time) >= policy.Slice && a.turnLeft(c, w.start) <= 0
	switch {
	case w.Yield:
		t.seat.Set(a.seats.Release(t.seat.Get()))
		return gate.Look
	case w.ByTurn:
	case w.Saw == Held && a.clock.Reading() < a.pulse.slowUntil:
		w.WakeOne = true
	case w.Saw == Held && mayPark && c.Up > 1:
		return gate.ParkAgain
	case w.Saw != Busy:
	case !a.rules.Fixed && (!c.inLine() || a.usesEveryP()) && a.rules.Nodes.MayEnter() && a.claimSeat(t):
	case mayPark && (c.Up-c.Waking > 1 || over && c.Parked > 0 && c.Queued == 0):
		return gate.ParkAgain // one watcher is enough, and the P that has the data will wake it
	case over:
		w.ByTurn = true
	default:
		// A seat left with a watcher would send the active goroutine to the gate, and idle its P.
		// Linux may then wake that thread on the busy CPU, where it holds up timers for a tick.
		t.seat.Set(a.seats.Release(t.seat.Get()))
		return gate.Look
	}
	return gate.Proceed
}

// shouldYield reports whether a goroutine should let the run queues go first, before its turn begins.
//
// A goroutine that is woken runs ahead of its P's queue, and in its waker's time slice. So turns that
// follow each other on every P would keep a timer's goroutine, or a waiter whose context has ended,
// from running for 10 ms, and for 10 ms more behind each greedy goroutine in that queue.
//
// But the queue may hold goroutines that compute for their whole time slice. So after a yield, turns
// keep their Ps for as long as that yield took, unless the plain lock's head needs one.
//
//go:norace
func (a *Adviser) shouldYield(c Crowd) bool {
	return a.usesEveryP() && (c.HeadAwake || a.clock.Now() >= a.keepsPUntil)
}

// Joins notes that the caller is about to wait, at the gate or else in the plain lock's line.
//
//go:norace
func (a *Adviser) Joins(m *Meter, c Crowd, atGate bool) {
	switch {
	case atGate && c.atGate() == 0:
		a.Observe(m, c, spinpark.Now())
		a.admission = mark{a.clock.Now(), a.acquisitions}
	case !atGate && !c.inLine():
		a.pulse.take(m, spinpark.Now())
	default:
		return
	}
	turns := atGate || c.atGate() > 0
	m.flag(turns, !atGate || c.inLine())
	if turns {
		m.lookAfter(1) // whoever is active should learn of it at once
	}
}

// Left notes that the caller has stopped waiting, and that c is who is left. If holds is set, the
// caller has entered and has nobody to wake, so its hold begins at the given reading.
//
//go:norace
func (a *Adviser) Left(m *Meter, c Crowd, reading int64, holds bool) {
	a.pulse.take(m, reading)
	a.pulse.holds = holds
	m.flag(c.atGate() > 0, c.inLine())
}

// Served notes that the caller has entered from the plain lock's line. It reports whether the
// caller should wake one from the gate, to take over from a goroutine that stepped aside.
//
//go:norace
func (a *Adviser) Served(m *Meter, c Crowd) (wakeOne bool) {
	if wakeOne = c.Queued == 0 && c.Parked > 0 && a.relay; wakeOne {
		a.relay = false
		trailOf(m).relieves.Set(true)
		trailOf(m).heir.Set(c.Resumed + 1)
	}
	return wakeOne
}

// Serving the whole of a line that is longer than longLine could starve the greedy, so they are
// then owed a part of each Slice.
const longLine, owed = 4, policy.Slice / 3

// TurnBegins notes that the goroutine self has entered by way of the gate, just after Observe.
//
//go:norace
func (a *Adviser) TurnBegins(m *Meter, c Crowd, self uintptr) {
	t, now := trailOf(m), a.clock.Now()
	if !a.claimSeat(t) {
		a.seats.Clear() // whoever is last to claim again goes to the gate
		a.claimSeat(t)
	}
	if c.Queued > longLine && now > a.owedUntil+int64(policy.Slice-owed) {
		a.owedUntil = now + int64(owed)
	}
	if c.Waking > 0 && c.Up == c.Waking { // it was the last one up, so it woke that one
		t.heir.Set(c.Resumed + 1)
	}
	t.becomeGreedy(self, a.clock.Reading())
	t.reviewed.Set(a.clock.Reading())
	t.turnStart.Set(now)
	a.admission = mark{now, a.acquisitions}
	a.pace(m, c, now)
}
