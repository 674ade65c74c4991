package admission

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

const (
	// SpinBudget is how long a goroutine spins for room before it parks. It is
	// about what a park and a wake-up cost when they involve an idle thread.
	SpinBudget = 15 * time.Microsecond

	// moment covers a few moves of a cache line. A spinner that has lost for this long
	// sets hurried, others stand back for as long, and a lock that goes unused for as
	// long is idle.
	moment = 1500 * time.Nanosecond
)

// A waiter is one call of Lock that did not get in by the fast path. This file
// tells its story while it is active, and passive.go once it is not.
type waiter struct {
	lock      Lock
	word      *step.Uint64
	done      line.Done
	self      uintptr
	sightings int32
	sample    *Sample
	stay
}

// Acquire waits until the caller has entered lock or done is closed, and reports
// whether it entered.
//
//go:norace
func Acquire(lock Lock, done line.Done) bool {
	// Frames on the way to a park are kept small, so that a new goroutine's stack need not grow.
	var w waiter
	w.lock, w.done = lock, done
	ok := w.arrive() || w.waitPassive()
	w.sample.Record(w.lock)
	return ok
}

// arrive tries to get in as an active goroutine. If it cannot, it sets w.q and holds the
// guard, and sets w.owed to the wake-up of the goroutine that relieves w, if any.
//
//go:norace
func (w *waiter) arrive() bool {
	w.word, w.self, w.sample = w.lock.Word(), step.Self(), DrawSample()
	rules, t := &defaultRules, trailOf(Address(w.word))
	if own := w.lock.Queue(); own != nil {
		rules = own.rules
	}
	var now int64
	if w.sightings, now = t.sight(w.self); w.sightings == policy.Quantum || rules.paper() {
		w.class = policy.Greedy
	}
	if !rules.Nodes.MayEnter() {
		w.findQueue()
		return false
	}
	s := w.word.Load()
	if w.class == policy.Greedy && (s&Due != 0 || time.Duration(now-t.reviewed).Abs() >= policy.LookEvery) {
		if now == 0 {
			now = spinpark.Now()
		}
		q := lockQueue(w.lock)
		t.reviewed = now
		q.observe(w.word.Load(), now)
		wake, stays := q.review(t)
		if !stays {
			w.q, w.owed = q, wake
			return false
		}
		q.publish(w.word, q.stride(t.turnStart))
		q.guard.Unlock()
		wake.Deliver()
	}
	if w.contend(false) {
		return true
	}
	w.findQueue()
	return false
}

// findQueue sets w.q, up to date and with its guard held.
//
//go:norace
func (w *waiter) findQueue() {
	w.q = lockQueue(w.lock)
	w.q.observe(w.word.Load(), spinpark.Now())
}

// review reports whether the greedy goroutine whose trail is t stays active. If its turn
// is over, or a sparse goroutine should go first, it wakes the one that relieves it. That
// one runs on the same P as soon as the caller parks, and finds the lock's data in cache.
//
//go:norace
func (q *Queue) review(t *trail) (wake line.Wakeup, stays bool) {
	q.measurePace()
	q.backlog = q.awake > 0 && !q.hasHeir(policy.Class(t.heir.class), t) && !spinpark.CanSpin()
	if !q.seats.Claim(&t.seat, q.limit()) {
		q.relay = 1 // the seats may belong to goroutines that have lost their Ps, and so may the watcher
		return wake, false
	}
	if t.turnStart == 0 || q.allPassive() == 0 {
		t.turnStart = q.clock.Now()
	}
	next := policy.Sparse
	if q.serves() != next || !q.canRelieve(next, t) {
		if next = policy.Greedy; !q.canRelieve(next, t) || !q.turnOver(t.turnStart) {
			return wake, true
		}
	}
	if q.needsWaking(next, t) {
		wake = q.wake(next, t)
	}
	t.heir.relieves = true
	return wake, false
}

// needsWaking reports whether a goroutine that is being relieved should wake another.
//
// Go leaves the next goroutine of a busy P alone for longer than a short turn, so heirs
// could follow each other for ever with no watcher, and no second P in use. Waking one
// more pushes the heir into the run queue, where an idle P takes it at once. If none
// has after a Slice, this P's own queue gets to run.
//
//go:norace
func (q *Queue) needsWaking(class policy.Class, t *trail) bool {
	if q.awake > 0 || q.allWaking() == 0 {
		t.pushedAt = 0
	}
	switch heir := q.hasHeir(class, t); {
	case heir && class == policy.Greedy && q.awake == 0 && q.parked(class) > 0 && q.seats.Taken() < q.mostActive && t.pushedAt == 0:
		t.pushedAt = q.clock.Now()
		return true
	case t.pushedAt != 0 && q.clock.Since(t.pushedAt) >= policy.Slice:
		t.pushedAt = 0
		return false
	default:
		return !heir
	}
}

// hasHeir reports whether the goroutine that t's P woke last is sure not to have run yet.
//
//go:norace
func (q *Queue) hasHeir(class policy.Class, t *trail) bool {
	return t.heir.woken && t.heir.class == uint8(class) && t.heir.resumed == q.resumed
}

//go:norace
func (q *Queue) canRelieve(class policy.Class, t *trail) bool {
	return q.parked(class) > 0 || q.hasHeir(class, t)
}

// contend spins for room, and reports whether w entered. Only a passive goroutine may
// use a reservation, and it stands back for nobody.
//
//go:norace
func (w *waiter) contend(passive bool) bool {
	var spin spinpark.Spinner
	s := w.word.Load()
	for !passive && s&hurried != 0 && spin.Wait(&w.word.Raw, s, moment) {
		s = w.word.Load()
	}
	for first := Count(s); passive || s&Reserved == 0; s = w.word.Load() {
		room := w.lock.Room(s)
		if room > Full && w.lock.Enter(s) {
			w.sample.Spun(&spin)
			return true
		}
		if spin.Spent() >= moment && s&hurried == 0 && Count(s) != first {
			s = w.word.Or(hurried) | hurried
		}
		if room == Stalled || !spin.Wait(&w.word.Raw, s, SpinBudget) {
			break
		}
	}
	w.sample.Spun(&spin)
	return false
}

// TryEnter enters lock if that needs no waiting, and reports whether it did.
func TryEnter(lock Lock) bool {
	for {
		s := lock.Word().Load()
		if s&Reserved != 0 || lock.Room(s) <= Full {
			return false
		}
		if lock.Enter(s) {
			return true
		}
	}
}
