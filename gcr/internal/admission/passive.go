package admission

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A stay is a waiter's time as a passive goroutine. Times are on the queue's clock.
type stay struct {
	q         *Queue
	owed      line.Wakeup // to be delivered once the guard is dropped
	class     policy.Class
	node      int // index of the line it waits in
	since     int64
	firstWoke int64
	backoff   int  // spin hints between its looks, under MaxBackoff
	overdue   bool // it has watched for a whole term
	byTurn    bool // it was admitted because another's turn was over
}

// waitPassive queues w until it has entered or is cancelled, and reports whether it
// entered. It drops the guard.
//
//go:norace
func (w *waiter) waitPassive() bool {
	if w.goPassive(); w.q.rules.Pin != nil {
		defer w.pin()()
	}
	for front := false; w.woke(w.queueUp(front).Park(w.q.guard)) && !w.done.Closed(); front = true {
		if w.seekRoom() {
			w.goActive()
			return true
		}
	}
	w.giveUp()
	return false
}

// pin drops the guard while it pins w's thread.
//
//go:norace
func (w *waiter) pin() (unpin func()) {
	w.dropGuard()
	defer w.q.guard.Lock()
	return w.q.rules.Pin()
}

//go:norace
func (w *waiter) dropGuard() {
	w.q.guard.Unlock()
	w.owed.Deliver()
	w.owed = line.Wakeup{}
}

//go:norace
func (w *waiter) goPassive() {
	q := w.q
	if w.since = q.clock.Now(); q.rules.Nodes != nil {
		w.class, w.node = policy.Greedy, q.rules.Nodes.Here()
	}
	if q.allPassive() == 0 {
		q.admission = q.mark()
	}
	q.passive[w.class]++
	q.awake++
	q.tally.passivated(q.allPassive())
}

// queueUp puts w in its line and drops the guard. w must then park at the place returned.
//
//go:norace
func (w *waiter) queueUp(front bool) line.Place {
	q := w.q
	l := &q.lines[w.class]
	if q.rules.Nodes != nil {
		l = &q.rules.Nodes.Lines[w.node]
	}
	place := l.Join(w.done, front)
	q.rules.Nodes.Changed()
	q.awake--
	if w.class == policy.Sparse && q.parked(w.class) == q.passive[w.class] && !q.share.Owed(q.clock.Now()) {
		q.relay = 1
	}
	stride := keepStride
	if q.passive[w.class] == 1 {
		stride = 1 // whoever is active should learn of w at once
	}
	attendant := q.attend(w.lock, stride)
	w.dropGuard()
	attendant.Deliver()
	return place
}

// woke counts w as awake again, and returns woken, which is false if it was cancelled.
//
//go:norace
func (w *waiter) woke(woken bool) bool {
	q := w.q
	q.observe(w.word.Load(), spinpark.Now())
	if woken {
		q.waking[w.class]--
		q.resumed++
	}
	q.awake++
	q.rules.Nodes.Changed()
	return woken
}

// seekRoom is what w does while it is awake: it takes its turn if that has come, and
// watches the lock until then. It reports whether w entered; if not, w must park again.
// The guard is held before and after.
//
//go:norace
func (w *waiter) seekRoom() bool {
	q, t := w.q, trailOf(Address(w.word))
	if w.byTurn, t.heir = t.heir.relieves, (heir{}); w.byTurn {
		q.change.Took(time.Duration(q.clock.Reading() - t.reviewed))
	}
	if w.firstWoke == 0 {
		w.firstWoke = q.clock.Now()
	}
	for ; !w.isAdmitted(t); t = trailOf(Address(w.word)) {
		if w.termOver() {
			if w.overdue || q.parked(policy.Greedy) == 0 {
				w.byTurn = true
				break
			}
			// Hand the watch on, and wait at the front for the P that has the data.
			w.overdue, w.owed = true, q.wake(policy.Greedy, t)
			return false
		}
		if outcome := w.watch(); outcome != busy {
			return outcome == tookOver
		}
	}
	return w.takeTurn()
}

// termOver reports whether w has watched for long enough.
//
//go:norace
func (w *waiter) termOver() bool {
	return w.q.clock.Since(w.firstWoke) >= policy.Slice && w.q.turnOver(w.firstWoke)
}

// resume takes the guard again, and brings the queue up to date.
//
//go:norace
func (w *waiter) resume() {
	w.q.guard.Lock()
	w.q.observe(w.word.Load(), spinpark.Now())
}

// isAdmitted reports whether w, on the P whose trail is t, has a right to enter now.
//
//go:norace
func (w *waiter) isAdmitted(t *trail) bool {
	switch q := w.q; {
	case q.starving || w.byTurn:
		return true
	case w.class == policy.Sparse:
		return !q.share.Owed(q.clock.Now())
	case q.rules.Fixed:
		return false
	default:
		free := q.seats.Holds(t.seat) || q.serves() == policy.Greedy && q.rules.Nodes.MayEnter()
		return free && q.seats.Claim(&t.seat, q.limit())
	}
}

// takeTurn contends for the lock, and reports whether w entered. If it loses after a
// long wait it reserves the lock, so that it cannot lose for ever. The guard is held
// before and after.
//
//go:norace
func (w *waiter) takeTurn() bool {
	q := w.q
	if s := w.word.Load(); w.lock.Room(s) > Full && w.lock.Enter(s) {
		return true
	}
	q.publish(w.word, keepStride)
	q.guard.Unlock()
	ok := w.contend(true)
	w.resume()
	if !ok {
		q.tally.longHolds++
		q.starving = q.starving || q.clock.Since(w.since) >= policy.Slice
	}
	return ok
}

// goActive takes w, which has entered, out of the passive set and starts its turn.
// It drops the guard.
//
//go:norace
func (w *waiter) goActive() {
	q, t := w.q, trailOf(Address(w.word))
	q.passive[w.class]--
	q.awake--
	q.starving = false
	q.share.Admit(q.clock.Now(), w.class, q.clock.Since(w.since))
	t.run = run{self: w.self, sightings: w.sightings, seen: q.clock.Reading(), reviewed: q.clock.Reading(), turnStart: q.clock.Now()}
	if w.class == policy.Greedy && !q.seats.Claim(&t.seat, q.limit()) {
		q.seats.Clear() // whoever is last to claim again goes passive
		q.seats.Claim(&t.seat, q.limit())
	}
	waited := q.clock.Since(w.since)
	q.tally.admitted(w.byTurn, waited, q.rules.Nodes.Settle(w.node))
	q.tally.turn(q.acquisitions-q.admission.acquisitions, q.seats.Taken())
	q.admission = q.mark()

	stride := q.stride(t.turnStart)
	if q.relay = q.relayFor(w.class); w.class == policy.Sparse {
		stride = 1 // so that it is sighted if it comes back
	}
	q.publish(w.word, stride) // (Attend): w's own Unlock is to come
	q.guard.Unlock()
	w.sample.Parked(waited, true, w.byTurn)
}

// relayFor returns how many the Unlock of a goroutine that has just been admitted should wake.
// A sparse one is unlikely to come back, so it wakes the next. Such a chain keeps to one P.
// If it is the only one, it forks now and then, and the first of the two goes to another P.
//
//go:norace
func (q *Queue) relayFor(class policy.Class) int {
	switch {
	case class != policy.Sparse:
		return 0
	case q.allWaking()+q.awake > 0 || q.mostActive < 2 || q.clock.Since(q.forkedAt) < 2*policy.Lapse:
		return 1
	}
	q.forkedAt = q.clock.Now()
	return min(max(q.parked(class), 1), 2)
}

// giveUp takes w, which was cancelled, out of the passive set. If w was the one
// awake, another takes its place. It drops the guard.
//
//go:norace
func (w *waiter) giveUp() {
	q := w.q
	q.passive[w.class]--
	q.awake--
	wake, waited := q.attend(w.lock, keepStride), q.clock.Since(w.since)
	q.guard.Unlock()
	wake.Deliver()
	w.sample.Parked(waited, false, false)
}
