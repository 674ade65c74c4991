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
	over := a.clock.Since(w.start.time) >= policy.Slice && a.turnLeft(c, w.start) <= 0
	switch {
	case first && t.relieves.Get():
		t.relieves.Set(false)
		a.change.Took(time.Duration(a.clock.Reading() - t.reviewed.Get()))
		w.ByTurn = true
	case w.Saw == Held && a.clock.Reading() < a.pulse.slowUntil:
		w.WakeOne = true
	case w.Saw == Held && mayPark && c.Up > 1:
		return gate.ParkAgain
	case w.Saw != Busy, !a.restricts():
	case !a.rules.Fixed && !c.inLine() && a.rules.Nodes.MayEnter() && a.claimSeat(t):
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
	if m.flag(atGate || c.atGate() > 0, !atGate || c.inLine()); a.restricts() {
		m.lookAfter(1) // whoever is active should learn of it at once
	}
}

// Left notes that the caller has stopped waiting, and that c is who is left.
func (a *Adviser) Left(m *Meter, c Crowd, reading int64) {
	a.pulse.take(m, reading)
	m.flag(c.atGate() > 0, c.inLine())
}

// Served notes that the caller has entered from the plain lock's line. It reports whether the
// caller should wake one from the gate, to take over from a goroutine that stepped aside.
//
//go:norace
func (a *Adviser) Served(m *Meter, c Crowd) (wakeOne bool) {
	if a.restricts() {
		m.lookAfter(policy.Quantum / 2) // a convoy of sparse goroutines asks for no advice
	}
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
	t.second.Set(false)
	t.becomeGreedy(self, a.clock.Reading())
	t.reviewed.Set(a.clock.Reading())
	t.turnStart.Set(now)
	a.admission = mark{now, a.acquisitions}
	a.pace(m, c, now)
}

// A pulse is the clock and the meter when a waiter last came or went, which times long holds.
type pulse struct {
	reading, slowUntil int64
	count              uint16
}

//go:norace
func (p *pulse) take(m *Meter, reading int64) { p.reading, p.count = reading, m.Count() }

// longHold is a hold beside which a park costs nothing.
const longHold = 2 * policy.Lapse

// HeldLong is for an Unlock that finds waiters, and reports whether it ends a long hold. Then
// neither barging nor restriction has anything to gain. The caller should give its P to the head,
// and wake one from the gate. If the lock is soon held again, the rest follow that one.
//
//go:norace
func (a *Adviser) HeldLong(m *Meter) bool {
	before := a.pulse
	a.pulse.take(m, spinpark.Now())
	if a.pulse.count-before.count > unit || a.pulse.reading-before.reading < int64(longHold) {
		return false
	}
	a.pulse.slowUntil = a.pulse.reading + int64(policy.Slice)
	return true
}
