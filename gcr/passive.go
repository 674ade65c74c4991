package gcr

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/internal/restriction"
	"github.com/gcrlock/gcrlock/spinpark"
)

// Visitors may go to the front of the line once in turnsPerJump turns, and at most
// mostJumps times in a row.
const turnsPerJump, mostJumps = 2, 4

// waitPassive queues w, which stopped spinning for the given reason, until it has
// entered or its context has ended. It reports whether it entered.
//
//go:norace
func (w *waiter) waitPassive(why outcome) bool {
	q := w.lock.lockQueue()
	front := w.goPassive(q, why)
	for w.sleep(front) {
		admitted := q.claimAdmission()
		if line.Ended(w.ctx) {
			break
		}
		if admitted && w.takeTurn() || !admitted && w.watchFromQueue() {
			w.goActive(admitted)
			return true
		}
		front = true
	}
	w.giveUp()
	return false
}

// claimAdmission reports whether the caller, which has just woken, has the next turn.
// Of two that were woken, it goes to the one on the P that has the lock's data.
//
//go:norace
func (q *queue) claimAdmission() bool {
	if !q.admitting || q.waking > 0 && spinpark.Proc() != q.wokenOn {
		return false
	}
	q.admitting, q.recalling = false, false
	return true
}

// goPassive counts w among the passive goroutines, and reports whether it may park
// at the front of the line. It leaves the guard held.
//
// A goroutine that merely missed a lock that others are taking turns at is most
// likely a visitor, which would be gone after one acquisition. It may skip the
// line, on credit that only completed turns earn, so that the line keeps moving.
//
//go:norace
func (w *waiter) goPassive(q *queue, why outcome) (front bool) {
	w.q, w.node, w.since = q, q.nodes.here(), spinpark.Now()
	q.passive++
	q.awake++
	if q.passive == 1 {
		q.observe(w.word.Load(), w.since)
		q.startTurn(w.since)
		q.jumpCredit = 0
	}
	q.tally.passivated(q.passive)
	w.sample[restriction.Passivations] = 1

	switch {
	case why == relieved:
		q.recalling = false
		q.jumpCredit = min(q.jumpCredit+1, mostJumps*turnsPerJump)
	case why == timedOut && q.jumpCredit >= turnsPerJump:
		q.jumpCredit -= turnsPerJump
		return true
	}
	return false
}

// sleep parks w, and reports whether it was woken rather than cancelled. The guard
// is held before and after, and w counts as awake.
//
//go:norace
func (w *waiter) sleep(front bool) bool {
	q := w.q
	place := q.lineFor(w.node).Join(line.Cancellable(w.ctx), front)
	q.nodes.changed()
	if front {
		q.frontParkAt = spinpark.Now()
	}
	q.awake--
	s := q.publish(w.word)
	q.guard.Unlock()

	if s&unattended != 0 && w.lock.room(s) == empty {
		// (Attend): no Unlock is coming. The goroutine woken may be this one.
		q.guard.Lock()
		wake := q.attend()
		q.publish(w.word)
		q.guard.Unlock()
		wake.Deliver()
	}

	woken := place.Park(w.ctx, &q.guard)
	if woken {
		q.waking--
	}
	q.awake++
	q.nodes.changed()
	return woken
}

// takeTurn enters the lock on admission, and reports whether it could. If not, it
// reserves the lock, so that an admitted goroutine cannot lose for ever. The guard
// is held before and after.
//
//go:norace
func (w *waiter) takeTurn() bool {
	q := w.q
	if w.tryEnter(w.word.Load()) {
		return true
	}
	s := q.publish(w.word)
	q.guard.Unlock()
	var spin spinpark.Spinner
	first, ok := w.lock.progress(s), false
	for !ok && w.spinOn(&spin, s, first) {
		s = w.word.Load()
		ok = w.tryEnter(s)
	}
	w.spun(&spin)
	q.guard.Lock()
	q.starving = q.starving || !ok
	return ok
}

// tryEnter enters if the lock at s has room. A passive goroutine may use a reservation.
func (w *waiter) tryEnter(s state) bool {
	return w.lock.room(s) != full && w.lock.enter(s, s&^(hurried|due))
}

// goActive takes w, which has entered, out of the passive set and starts its turn.
// It drops the guard.
//
//go:norace
func (w *waiter) goActive(admitted bool) {
	q, now := w.q, spinpark.Now()
	q.passive--
	q.awake--
	q.starving = false
	q.observe(w.word.Load(), now)
	q.endTurn(now)
	q.startTurn(now)
	q.tally.admitted(admitted, time.Duration(now-w.since), q.nodes.settle(w.node))
	q.publish(w.word) // (Attend): w's own Unlock is to come
	q.guard.Unlock()

	w.sample[restriction.PassiveNanos] = now - w.since
	if admitted {
		w.sample[restriction.TurnAdmissions] = 1
	} else {
		w.sample[restriction.IdleAdmissions] = 1
	}
}

// giveUp takes w, whose context has ended, out of the passive set. If w was the
// one awake, another takes its place. It drops the guard.
//
//go:norace
func (w *waiter) giveUp() {
	q := w.q
	q.passive--
	q.awake--
	var wake line.Wakeup
	if s := q.publish(w.word); s&unattended != 0 && w.lock.room(s) == empty { // (Attend)
		wake = q.attend()
		q.publish(w.word)
	}
	q.guard.Unlock()
	wake.Deliver()
	w.sample[restriction.PassiveNanos] = spinpark.Now() - w.since
}
