package engine

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/gcr/internal/gate"
	"github.com/gcrlock/gcrlock/gcr/internal/waitlist"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// This file is one wait, in the order in which things happen. Its two ways to pass time are apart, in spin.go and watch.go.

// A state is where a call of Lock has got to. It begins as active, and only ever moves down this diagram,
// except that a watcher may park once more. docs/design.md names the event behind each arrow.
//
//	active ──► parked ◄──► watching
//	 │   │                  │   │
//	 │   └────► queued ◄────┘   │
//	 │            │             │
//	 └───────► holding ◄────────┘
//
// A goroutine that is alone at the gate does not really park, and a watch may end before its first look.
// A goroutine that is parked, watching or queued is passive. It can also be cancelled.
type state uint8

const (
	active state = iota // it runs, and may spin for the lock
	atGate              // it is parked at the gate, or is watching there
	queued              // it is in the base lock's wait queue
	holding
	cancelled
)

// A waiter is one call of Lock that has missed the fast path.
type waiter struct {
	base.Waiter
	lock   Lock
	sample *figures.Sample

	// The rest is for its time as a passive goroutine.
	record       *Record
	unpin        func()
	passiveSince int64
	cohort       figures.Cohort
	list         int16 // its list at the gate
	pick         Pick
	spun         uint8 // the length of its latest spin, in spinUnits

	holds bool // see Acquire

	// What has happened to it so far.
	drewSample bool
	ownsItsP   bool // it is greedy, and so spins even if its P has other work
	endedTurn  bool // its turn was over, so it must wake the next goroutine at the gate
	wasAtGate  bool
	wasQueued  bool
	gotTurn    bool // it left the gate because its turn had come
}

// Acquire waits until the caller has entered lock or done is closed, and reports whether it entered. Set holds if
// the caller's hold begins as it enters. Otherwise it has more to wait for, and must tell the hold profile itself.
//
// The stack frames between here and a park are kept small, so that a new goroutine's stack need not grow.
//
//go:norace
func Acquire(lock Lock, done waitlist.Done, holds bool) bool {
	var w waiter
	w.lock, w.Done, w.holds = lock, done, holds
	s := w.arrive()
	if s != holding {
		w.record = LockRecord(lock)
		w.goPassive()
		if s == atGate {
			s = w.passGate()
		}
		if s == queued {
			s = w.passQueue()
		}
		w.leave(s == holding)
		w.record.unguard()
	}
	return w.finish(s == holding)
}

// arrive is all that w does as an active goroutine. It returns the next state: holding, atGate or queued.
//
//go:norace
func (w *waiter) arrive() state {
	entered := false
	if w.holds {
		w.pick, entered = EnterIfPicked(w.lock)
	}
	entered = entered || SkipReview(w.lock) && base.TryEnter(w.lock)
	if entered {
		return holding
	}
	if w.lock.Meter().Crowded() {
		w.drawSample() // before any guard is taken, or the allocation could hold up every waiter
	}
	if Disabled(w.lock) {
		return w.arriveDisabled()
	}

	rules := rulesOf(w.lock)
	arrival, due := rules.Arrive(w.lock.Meter(), advice.Caller())
	w.ownsItsP = arrival.OwnsItsP()
	s := active
	if step.Advice("review", due) {
		s = w.review(arrival)
	}
	if s == active && !step.Advice("wrong node", rules.barsCaller()) {
		entered = w.spin()
		s = holdingOr(active, entered)
	}
	switch {
	case s != active:
		return s
	case step.Advice("gate all", rules.GatesAll()):
		return atGate
	}
	return queued
}

// arriveDisabled is arrive for a lock that is switched off. Like sync.Mutex, it spins only on a P
// that has nothing else to do, so that a crowd parks.
//
//go:norace
func (w *waiter) arriveDisabled() state {
	if w.lock.Meter().Due() {
		w.lock.Meter().Skip()
	}
	entered := base.TryEnter(w.lock)
	if !entered && spinpark.CanSpin() {
		entered = w.spin()
	}
	return holdingOr(queued, entered)
}

// review asks whether w may stay active. It returns active or atGate.
//
//go:norace
func (w *waiter) review(arrival advice.Arrival) state {
	r := tryLockRecord(w.lock, !base.Open(w.lock, w.lock.Load()))
	if r == nil {
		w.lock.Meter().Unflag()
		return active // the lock has room and no record, and must not allocate one; see SkipReview
	}
	move := step.AdviceOf("move", r.adviser.Review(w.lock.Meter(), r.Crowd(), arrival), advice.Moves)
	r.unguard()
	if move == advice.Stay {
		return active
	}
	w.endedTurn = move == advice.HandOver
	return atGate
}

// From here to beginTurn, each method is called with the record's guard locked, and returns with it locked.

// goPassive counts w as passive. It unlocks the guard if it pins w's thread.
//
//go:norace
func (w *waiter) goPassive() {
	r := w.record
	w.Since = spinpark.Now()
	w.passiveSince = w.Since
	w.drawSample()
	w.cohort = r.noteWait(w.lock).WaitBegins(w.Since, r.passive)
	r.passive++
	w.pinIfAsked()
}

// passGate parks w at the gate, and lets it watch. It returns the next state: holding, queued or cancelled.
//
//go:norace
func (w *waiter) passGate() state {
	r := w.record
	w.joinGate()
	place := gate.Waiter{Done: w.Done, List: int32(w.list), Looks: step.Bound(r.rules.mostLooks())}
	v := watcher{waiter: w}
	stays := r.gate.Join(&r.guard, &place)
	for stays {
		course := v.look(place.MayPark())
		stays = r.gate.Stay(&r.guard, &place, course)
	}
	return w.tryAfterGate()
}

//go:norace
func (w *waiter) joinGate() {
	r := w.record
	w.wasAtGate = true
	w.list = int16(step.AdviceOf("list", r.rules.callersList(), r.rules.lists()))
	r.adviser.Joins(w.lock.Meter(), r.Crowd(), true, w.passiveSince)
	if w.endedTurn {
		r.gate.WakeOne(&r.guard)
	}
	r.publish(int(w.list))
}

// tryAfterGate gives a goroutine that has come through the gate one spin for the lock. It unlocks
// the guard during the spin.
//
//go:norace
func (w *waiter) tryAfterGate() state {
	if w.Done.Closed() {
		return cancelled
	}
	entered := base.TryEnter(w.lock)
	if !entered {
		w.record.unguard()
		entered = w.spin()
		w.record.guard.Lock()
	}
	return holdingOr(queued, entered)
}

// passQueue parks w in the wait queue. Each time that w is woken and misses the lock, it spins with the guard
// unlocked. It returns the next state: holding or cancelled.
//
//go:norace
func (w *waiter) passQueue() state {
	r := w.record
	w.joinQueue()
	for {
		again := r.queue.Wait(w.lock, &r.guard, &w.Waiter)
		if !again {
			return holdingOr(cancelled, w.Entered)
		}
		r.guard.Unlock()
		w.spin()
		r.guard.Lock()
	}
}

//go:norace
func (w *waiter) joinQueue() {
	w.wasQueued = true
	reading := w.passiveSince
	if w.wasAtGate {
		reading = spinpark.Now()
	}
	w.record.adviser.Joins(w.lock.Meter(), w.record.Crowd(), false, reading)
	w.record.NoteHolder(w.lock, w.spinBegan(reading))
}

// leave ends w's time as a passive goroutine. It does what w owes to those that still wait, and counts the wait.
//
//go:norace
func (w *waiter) leave(entered bool) {
	r, meter, reading := w.record, w.lock.Meter(), w.Tried
	if reading == 0 || !entered {
		reading = spinpark.Now()
	}
	waited := max(time.Duration(reading-w.passiveSince), 0)
	parked := r.gate.Census().Parked
	if entered && w.Tried != 0 {
		w.keepOrder(reading, waited)
	}
	if w.wasAtGate {
		r.gate.Leave(&r.guard)
	}
	wokeNobody := r.gate.Census().Parked == parked
	r.passive--
	r.adviser.Left(meter, r.Crowd(), reading, entered && wokeNobody && r.rules.holdsOnEntry())

	sheet, byTurn := r.sheet.Load(), w.gotTurn || w.Reservations > 0
	sheet.WaitEnds(w.cohort, waited, entered, byTurn)
	w.sample.Parked(waited, entered, byTurn)
	if entered && (w.wasAtGate || byTurn) {
		sheet.Turn(r.adviser.Observe(meter, r.Crowd(), reading))
	}
	if entered && w.wasAtGate {
		w.beginTurn()
	}
}

// keepOrder is for a goroutine that has entered as the first waiter. If the queue has been kept waiting, it
// keeps the lock for the next waiter.
//
//go:norace
func (w *waiter) keepOrder(reading int64, waited time.Duration) {
	r := w.record
	inOrder := r.adviser.ServesInOrder(reading, waited, r.guard.Jammed())
	if step.Advice("in order", inOrder) && !w.sawStall() {
		r.queue.ReserveForNext(w.lock)
	}
}

//go:norace
func (w *waiter) beginTurn() {
	r := w.record
	r.adviser.TurnBegins(w.lock.Meter(), r.Crowd(), advice.Caller())
	w.settleOnNode()
}

// finish is what w does last, with no guard. It returns entered.
//
//go:norace
func (w *waiter) finish(entered bool) bool {
	w.unpinIfPinned()
	RecordWait(w.lock, w.sample)
	if entered && w.holds {
		HoldBegins(w.lock, w.pick)
	}
	if !entered {
		GivesUp(w.lock)
	}
	return entered
}

// holdingOr returns holding if the caller has entered the lock, and otherwise s.
func holdingOr(s state, entered bool) state {
	if entered {
		return holding
	}
	return s
}

// drawSample decides, once, whether w's wait goes into the restriction profile. A sample is allocated, so
// none may be drawn for a lock that has room and no waiters.
//
//go:norace
func (w *waiter) drawSample() {
	if !w.drewSample {
		w.drewSample, w.sample = true, figures.DrawSample()
	}
}
