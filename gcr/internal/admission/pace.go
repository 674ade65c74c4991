package admission

import (
	"math"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// pace is a queue's measurements, and the policies that follow from them.
type pace struct {
	clock    policy.Clock
	governor policy.Governor
	seats    policy.Seats
	share    policy.Share
	change   policy.Change

	mostActive   int    // as the governor was last told
	count        uint64 // the word's count when acquisitions was last updated
	acquisitions uint64
	recent       mark  // the distance between the last two looks
	look         mark  // the latest look
	admission    mark  // the latest admission
	forkedAt     int64 // see relayFor
}

// A mark is a moment in a lock's life.
type mark struct {
	time         int64
	acquisitions uint64
}

//go:norace
func (p *pace) mark() mark { return mark{p.clock.Now(), p.acquisitions} }

// observe brings q up to date with the word's value and a reading of the clock.
//
//go:norace
func (q *Queue) observe(s State, reading int64) {
	now := q.clock.Advance(reading)
	q.acquisitions += (Count(s) - q.count) & CountMask
	q.count = Count(s)
	q.seats.Advance(now)
	if !q.rules.Fixed && q.governor.Due(now) {
		q.mostActive = q.most()
		q.governor.Observe(now, policy.Load{
			Acquisitions: q.acquisitions, Active: q.seats.Taken(), Waiting: q.passive[policy.Greedy] > 0, Passive: q.allPassive(), Most: q.mostActive,
		})
		if limit := int64(q.governor.Limit()); q.rules != &defaultRules && q.rules.Limit.Load() != limit {
			q.rules.Limit.Store(min(limit, int64(q.mostActive)))
		}
	}
}

//go:norace
func (q *Queue) most() int {
	if q.rules.Most != nil {
		return q.rules.Most()
	}
	return step.Procs()
}

// limit returns the number of seats.
//
//go:norace
func (q *Queue) limit() int {
	if q.rules.Fixed {
		return math.MaxInt
	}
	return q.governor.Limit()
}

// measurePace notes how fast the lock has been used since the last call.
//
//go:norace
func (q *Queue) measurePace() {
	q.recent = mark{q.clock.Now() - q.look.time, q.acquisitions - q.look.acquisitions}
	q.look = q.mark()
}

// stride returns the number of releases until the next look, for a turn that began at start.
//
//go:norace
func (q *Queue) stride(start int64) int {
	ahead := q.turn() - q.clock.Since(start)
	if ahead <= 0 {
		ahead = policy.LookEvery // there was nobody to hand the turn to
	}
	stride := policy.Stride(ahead, q.recent.acquisitions, time.Duration(q.recent.time), MostStride)
	if n := q.rules.TurnAcquisitions; n != 0 {
		stride = int(min(int64(stride), int64(n)-int64(q.acquisitions-q.admission.acquisitions)))
	}
	return max(stride, 1)
}

//go:norace
func (q *Queue) turn() time.Duration { return q.change.Turn(q.seats.Taken(), q.passive[policy.Greedy]) }

// turnOver reports whether a turn that began at start has run out.
//
//go:norace
func (q *Queue) turnOver(start int64) bool {
	if n := q.rules.TurnAcquisitions; n != 0 {
		return q.acquisitions-q.admission.acquisitions >= uint64(n) || q.clock.Since(q.admission.time) >= time.Second
	}
	return q.clock.Since(start) >= q.turn()
}

// Tally keeps the count of acquisitions from wrapping unseen while the restriction profile
// is on. A lock calls it when it finds Due set, and has no other reason to call Acquire.
//
//go:norace
func Tally(lock Lock, s State) {
	if s&attached != 0 && sampling() {
		q := lockQueue(lock)
		q.observe(lock.Word().Load(), spinpark.Now())
		q.guard.Unlock()
	}
}
