package admission

import (
	"runtime"

	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/spinpark"
)

// Released wakes a parked goroutine for an Unlock that found Unattended set.
//
//go:norace
func Released(lock Lock) { release(lock, false) }

// Displaced is Released for an Unlock that found Crowded set, and has woken goroutines that
// are not in the queue. They push this P's heir to the back of the run queue, where it may
// wait for many time slices, so another is woken in its place.
func Displaced(lock Lock) { release(lock, true) }

//go:norace
func release(lock Lock, displaced bool) {
	q := findQueue(lock)
	if q == nil {
		return
	}
	if displaced && q.awake == 0 {
		q.relay = max(q.relay, 1)
	}
	var wake, second line.Wakeup
	if word := lock.Word(); q.unattended() { // so some goroutine is passive (Gone)
		wake = q.wake(q.nextParked(), trailOf(Address(word)))
		if q.relay > 0 && q.parked(policy.Sparse) > 0 {
			second = q.wake(policy.Sparse, trailOf(Address(word)))
		}
		if runtime.SetMutexProfileFraction(-1) != 0 {
			q.chargeHolder(word.Load(), wake)
		}
		q.publish(word, keepStride)
	}
	q.guard.Unlock()
	wake.Deliver()
	second.Deliver()
}

// chargeHolder keeps the mutex profile true after a long hold. The runtime charges an
// Unlock only for the waiters of the semaphores that it releases, so
// this wakes the head of every line but the one that wake is for. They park again.
//
//go:norace
func (q *Queue) chargeHolder(s State, wake line.Wakeup) {
	if q.observe(s, spinpark.Now()); q.clock.Since(max(q.look.time, q.admission.time)) < policy.Slice {
		return
	}
	lines := q.lines[:]
	if q.rules.Nodes != nil {
		lines = q.rules.Nodes.Lines
	}
	for i := range lines {
		if l := &lines[i]; l.Len() > 0 && !wake.From(l) {
			class := policy.Greedy
			if l == &q.lines[policy.Sparse] {
				class = policy.Sparse
			}
			q.waking[class]++
			l.WakeFirst().Deliver()
		}
	}
	q.rules.Nodes.Changed()
}
