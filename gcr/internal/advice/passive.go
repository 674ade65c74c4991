package advice

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A Glimpse is what a watcher saw in its latest look.
type Glimpse uint8

const (
	Busy   Glimpse = iota // the lock is in use
	Idle                  // it has room that nobody is using
	Held                  // it is not being released
	Needed                // it is in use, and the watcher's P has other work
)

// A Watch is the time for which a goroutine is up at the gate. The zero value begins one.
type Watch struct {
	Saw     Glimpse
	Rests   bool // it may rest after its next look
	ByTurn  bool // it is admitted because another's turn is over
	WakeOne bool // it should wake the next before it goes on
	backoff int32
	start   int64
}

// A Course is what a goroutine that is up should do next.
type Course int

const (
	ParkAgain Course = iota
	Look
	Queue   // wait in the plain lock's line
	Contend // spin for the lock first
	Courses = iota
)

// Course advises a goroutine that is up.
//
//go:norace
func (a *Adviser) Course(m *Meter, c Crowd, w *Watch, mayPark bool) Course {
	now, t := a.Observe(m, c, spinpark.Now()), trailOf(m)
	if w.start == 0 {
		if w.start = now; t.relieves.Get() {
			t.relieves.Set(false)
			a.change.Took(time.Duration(a.clock.Reading() - t.reviewed.Get()))
			w.ByTurn = true
			return Contend
		}
	}
	over := a.clock.Since(w.start) >= policy.Slice && a.turnOver(c, w.start)
	switch {
	case w.Saw == Idle:
		return Contend
	case w.Saw == Held && now < a.slowUntil:
		w.WakeOne = true
		return Queue
	case w.Saw != Busy && mayPark && c.Up > 1:
		return ParkAgain
	case w.Saw != Busy:
		return Queue
	case !a.restricts() || !a.rules.Fixed && !c.inLine() && a.rules.Nodes.MayEnter() && a.claimSeat(t):
		return Contend
	case mayPark && (c.Up-c.Waking > 1 || over && c.Parked > 0 && c.Queued == 0):
		return ParkAgain // the P that has the data will wake it
	case over:
		w.ByTurn = true
		return Contend
	}
	w.Rests, a.backlog = !a.backlog, false
	return Look
}

// Backoff returns how many spin hints a watcher should rest for, or 0 if it should nap.
//
//go:norace
func (r *Rules) Backoff(w *Watch) int {
	w.backoff = min(max(2*w.backoff, 1), int32(r.MaxBackoff))
	return int(w.backoff)
}

// Queues notes that the caller is about to wait in the plain lock's line.
func (a *Adviser) Queues(m *Meter, c Crowd) {
	if !c.inLine() {
		m.lookAfter(1) // whoever is active should learn of it at once
	}
	m.flag(queued, true)
}

// Gated notes that the caller is about to go to the gate.
//
//go:norace
func (a *Adviser) Gated(m *Meter, c Crowd) {
	if m.flag(gated, true); c.atGate() == 0 {
		a.admission = mark{a.clock.Now(), a.acquisitions}
		m.lookAfter(1)
	}
}

// Left notes that the caller has stopped being passive, and that c is who is left.
func (a *Adviser) Left(m *Meter, c Crowd) {
	m.flag(queued, c.inLine())
	m.flag(gated, c.atGate() > 0)
}

// Served notes that the caller has entered from the plain lock's line. It reports whether the
// caller should wake one from the gate, to take over from a goroutine that stepped aside.
//
//go:norace
func (a *Adviser) Served(m *Meter, c Crowd) (wakeOne bool) {
	m.lookAfter(policy.Quantum / 2) // a convoy of sparse goroutines asks for no advice
	if wakeOne = a.relay && c.Queued == 0 && c.Parked > 0; wakeOne {
		a.relay = false
		trailOf(m).relieves.Set(true)
	}
	return wakeOne
}

// longLine is the length of line beyond which serving all of it first would starve the greedy.
const longLine = 4

// TurnBegins notes that the goroutine self has entered by way of the gate. Observe must come first.
//
//go:norace
func (a *Adviser) TurnBegins(m *Meter, c Crowd, self uintptr) {
	t, now := trailOf(m), a.clock.Now()
	if !a.claimSeat(t) {
		a.seats.Clear() // whoever is last to claim again goes to the gate
		a.claimSeat(t)
	}
	if c.Queued > longLine {
		a.owedUntil = now + int64(policy.Slice/3)
	}
	t.self.Set(self)
	t.sightings.Set(policy.Quantum)
	t.seen.Set(a.clock.Reading())
	t.reviewed.Set(a.clock.Reading())
	t.turnStart.Set(now)
	a.admission = mark{now, a.acquisitions}
	a.pace(m, c, now)
}

// longHold is a hold beside which a park costs nothing, so that restriction has nothing to gain.
const longHold = 2 * policy.Lapse

// HeldLong is for an Unlock that finds goroutines parked at the gate. It reports whether that
// should wake some: the mutex profile charges a holder only for the lines that it wakes from.
// If more long holds follow, the gate then empties into the plain lock's line.
//
//go:norace
func (a *Adviser) HeldLong(m *Meter, c Crowd) bool {
	since, before := a.movedAt, a.acquisitions
	now := a.Observe(m, c, spinpark.Now())
	if a.acquisitions-before > 1 || now-since < int64(longHold) {
		return false
	}
	a.slowUntil = now + min(now-since, int64(policy.Slice))
	return true
}
