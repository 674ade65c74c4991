package gcr

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/spinpark"
)

// parkTime is how long a goroutine takes from joining a line to sleeping on its
// semaphore. One that joins at the front sets off the very Unlock that would wake it.
// A permit released meanwhile can be snatched after another sleeper has been woken for
// it, and the runtime then sends that sleeper to the back, for a whole round more.
const parkTime = 2 * time.Microsecond

// released does what an Unlock that left the word at s owes the passive
// goroutines. If the turn is over it admits the next; otherwise it sees that one
// is awake.
//
//go:norace
func released(lock activeSet, s state) {
	if s&crowded == 0 {
		return
	}
	q := lock.peekQueue(s)
	if q == nil {
		return
	}
	now := spinpark.Now()
	q.noteProc()
	if s&unattended == 0 && !q.turnOver(s, now) && !policy.Reached(now, q.nextReview.Load()) {
		return
	}

	var wake line.Wakeup
	var settling time.Duration
	q.guard.Lock()
	if word := lock.word(); q.owner == addressOf(word) && q.passive > 0 { // (Gone)
		s = word.Load()
		q.observe(s, now)
		if q.turnOver(s, now) && q.mayAdmit(now) {
			wake = q.admit(now)
		} else {
			wake = q.attend()
		}
		q.waking += q.nodes.chargeHolder(now)
		q.publish(word)
		settling = parkTime - time.Duration(now-q.frontParkAt)
	}
	q.guard.Unlock()
	if wake.Permits() > 0 && settling > 0 {
		var spin spinpark.Spinner
		spin.Delay(min(settling, parkTime))
	}
	wake.Deliver()
}

// mayAdmit reports whether a turn can be handed on now. A watcher came from the
// head of the line, so others pass it only until its term is over. It then parks
// at the front, and takes its turn on the P that has the lock's data in cache.
//
//go:norace
func (q *queue) mayAdmit(now int64) bool {
	if q.admitting || q.watchers > 0 && policy.Reached(now, q.watchEnd) {
		return false
	}
	return q.waking > 0 || q.parked() > 0
}

// spareTerm is how long later goroutines may pass one that was woken and has no P.
const spareTerm = 4 * time.Millisecond

// admit gives the next turn to the next goroutine to wake, and recalls the one
// that stands between it and a P. The lock is not reserved: if the recalled
// goroutine is slow to come back, anyone may use it meanwhile.
//
// It wakes a goroutine even if one has yet to run, for two reasons. That one is next
// to run on a busy P, where an idle P leaves it alone for longer than a short turn;
// pushed into the run queue it can be stolen at once, to watch or to join. And the
// mutex profile estimates delay from the first and last waiters of a semaphore, which
// is right only if a release comes just before each park, not just after.
//
//go:norace
func (q *queue) admit(now int64) (wake line.Wakeup) {
	if q.waking == 0 || q.waking == 1 && q.parked() > 0 && time.Duration(now-q.wakingSince) < spareTerm {
		wake = q.wakeNext()
	}
	q.admitting = true
	q.recall(q.wokenOn)
	return wake
}
