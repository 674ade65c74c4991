package figures

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// This file picks the holds to follow. Each hold of a lock has a chance of one in the lock's stride. The holds up to the next pick
// are drawn in advance, and the lock's meter makes that one miss the fast path.
//
// To follow a hold takes about half a microsecond, which is the time of dozens of short holds. So the stride is not fixed. It is set
// so that a lock has about one pick in each gap of time, and a lock that is taken less often than that has all its holds followed.

var (
	holdRate   atomic.Int64
	holdsSince atomic.Int64 // the clock when the rate was last set
	clockCost  atomic.Int64 // is taken off each followed hold

	// leastStride is the stride of a lock that has no plan, and the least of any lock. It rises if many locks together have too many picks.
	leastStride atomic.Int64

	budget struct {
		sync.Mutex
		picks  atomic.Int64 // since start
		start  atomic.Int64
		before time.Duration // for how long the profile was on, up to holdsSince
	}
)

const (
	// gapPerRate is the gap, divided by the rate.
	gapPerRate = 3 * time.Microsecond

	// mostStride is reached only at rates far above the recommended one.
	mostStride = 1 << 20

	// mostLeastStride keeps the next pick of a lock that has no plan within the range of its meter, nearly always.
	mostLeastStride = advice.MostStride / 4

	// farthest is the most releases that a plan looks ahead.
	farthest = advice.MostStride - 64
)

// FollowsHolds reports whether the hold profile is on.
func FollowsHolds() bool { return holdRate.Load() != 0 }

// HoldRate returns the last value given to SetHoldRate.
func HoldRate() int { return int(holdRate.Load()) }

func gap() time.Duration {
	rate := holdRate.Load()
	if rate <= 1 {
		return 0
	}
	return time.Duration(min(rate, math.MaxInt32)) * gapPerRate
}

// SetHoldRate switches the profile off if rate is 0, and follows every hold if it is 1. It disables the race detector itself.
//
//go:norace
func SetHoldRate(rate int) {
	race.Disable()
	defer race.Enable()
	cost := costOfClock()
	budget.Lock()
	now := spinpark.Now()
	budget.before = timeOn(now)
	budget.picks.Store(0)
	budget.start.Store(now)
	clockCost.Store(cost)
	leastStride.Store(1)
	holdsSince.Store(now)
	holdRate.Store(int64(rate))
	budget.Unlock()
	changing.Lock()
	noteUnusual()
	changing.Unlock()
	if rate != 0 {
		nudgeTracked()
	}
}

// costOfClock returns how long the shortest hold seems to take.
func costOfClock() int64 {
	var h Hold
	var word atomic.Int32
	var tries [33]int64
	for i := range tries {
		h.Start()
		word.Add(1)
		tries[i] = spinpark.Now() - h.began.Load()
	}
	slices.Sort(tries[:])
	return max(tries[len(tries)/2], 0)
}

// HoldTime returns for how long the hold profile has been on, in all. It disables the race detector itself.
func HoldTime() time.Duration {
	race.Disable()
	defer race.Enable()
	budget.Lock()
	defer budget.Unlock()
	return timeOn(spinpark.Now())
}

//go:norace
func timeOn(now int64) time.Duration {
	if !FollowsHolds() {
		return budget.before
	}
	return budget.before + time.Duration(now-holdsSince.Load())
}

// spend counts a pick. Now and then it sets leastStride so that all locks together have about one pick in each gap, for each P.
func spend(now int64) {
	const window, longestWindow = 512, 100 * time.Millisecond
	picks, took := budget.picks.Add(1), time.Duration(now-budget.start.Load())
	if picks < window && took < longestWindow || budget.picks.Swap(0) < picks {
		return
	}
	budget.start.Store(now)
	allowed := float64(min(step.Procs(), step.CPUs())) * float64(max(took, 1)) / float64(gap())
	stride := float64(leastStride.Load()) * min(float64(picks)/allowed, 4)
	leastStride.Store(int64(min(max(math.Round(stride), 1), mostLeastStride)))
}

// drawAhead returns how many releases come before the next pick.
func drawAhead(stride int64) int64 {
	if stride <= 1 {
		return 1
	}
	return 1 + int64(rand.ExpFloat64()/-math.Log1p(-1/float64(stride)))
}

// BeginFollowing has the profile pick a hold of a lock that has no plan, if it is on. nudge may be nil.
func BeginFollowing(m *advice.Meter, nudge Nudge) {
	if !FollowsHolds() {
		return
	}
	ahead := min(drawAhead(leastStride.Load()), farthest) - 1
	m.DueWithin(int(ahead))
	if ahead == 0 && nudge != nil {
		nudge(m)
	}
}

// A plan says which hold of a lock is next to be followed.
type plan struct {
	madeUnder int64  // holdsSince, which tells a plan from an earlier time
	pickedAt  int64  // the clock at the latest pick
	stride    int32  // zero until the plan is made
	target    uint16 // the meter's count during the hold that the plan is waiting for
	picked    bool   // that hold is a pick; otherwise the pick was too far ahead, and is drawn again there
	hurried   bool   // the meter's mark has been brought forward to the target
	reviewAt  uint16 // the count at which it was
}

//go:norace
func (p *plan) made() bool { return p.stride != 0 && p.madeUnder == holdsSince.Load() }

// Picks reports whether the next hold of a lock will be followed, as far as can be told without the guard. s may be nil.
//
//go:norace
func (s *Sheet) Picks(counter *advice.Meter) bool {
	if f := s.planned(); f != nil {
		return f.picked && f.target == counter.Count()
	}
	return counter.Due()
}

// Samples reports whether only some of the lock's holds are followed. s may be nil, and no guard is needed.
//
//go:norace
func (s *Sheet) Samples() bool {
	f := s.planned()
	return f != nil && f.stride > 1
}

func (s *Sheet) planned() *follower {
	if s == nil {
		return nil
	}
	if f := s.holds.Load(); f != nil && f.made() {
		return f
	}
	return nil
}

// PicksAll reports whether every hold is to be followed, for a lock that has no plan.
func PicksAll(m *advice.Meter) bool { return leastStride.Load() == 1 && !m.Blank() }

// passesOver reports whether the plan is waiting for a later hold than the caller's. If so, it sees to it that the meter
// still stops there, since a review may have moved its mark.
//
//go:norace
func (p *plan) passesOver(counter *advice.Meter) bool {
	ahead := counter.Until(p.target)
	if !p.made() || ahead <= 0 || p.stride == 1 {
		return false
	}
	p.stopAtTarget(counter, ahead)
	return true
}

// stopAtTarget makes the meter due at the target, which is so many releases ahead.
//
//go:norace
func (p *plan) stopAtTarget(counter *advice.Meter, ahead int) {
	if dueIn := counter.DueIn(); dueIn > ahead {
		p.hurried, p.reviewAt = true, counter.CountAfter(dueIn)
		counter.DueWithin(ahead)
	}
}

// putReviewBack is for a holder at or past the target. If the meter is due only for the plan's sake, the review goes back
// to where it was. Further reviews would make more goroutines seem greedy, and the profile would then change what it watches.
//
//go:norace
func (p *plan) putReviewBack(counter *advice.Meter) {
	if left := counter.Until(p.reviewAt); p.hurried && left > 0 && counter.DueIn() == counter.Until(p.target) {
		counter.PutBack(left)
	}
	p.hurried = false
}

// next is for a holder that the plan does not pass over. It makes the plan anew, and returns how many holds the
// caller's stands for, or zero if that is not to be followed.
//
//go:norace
func (p *plan) next(counter *advice.Meter, picked bool, now int64) (weight int64) {
	p.putReviewBack(counter)
	switch {
	case !p.made():
		*p = plan{madeUnder: holdsSince.Load(), pickedAt: now, stride: int32(leastStride.Load())}
	case p.stride > 1 && p.picked && counter.Until(p.target) < 0:
		// The pick went by on the fast path. The caller is not one at random, so a hold soon after takes the pick's place.
		p.aim(counter, 1+rand.Int64N(4))
		return 0
	default:
		picked = p.picked
	}
	if picked || p.stride == 1 {
		weight = int64(p.stride)
		p.adapt(now)
	}
	p.aim(counter, drawAhead(int64(p.stride)))
	return weight
}

//go:norace
func (p *plan) aim(counter *advice.Meter, ahead int64) {
	releases := int(min(ahead, farthest))
	p.target, p.picked = counter.CountAfter(releases), ahead <= farthest
	p.stopAtTarget(counter, releases)
}

// adapt is for a pick. It moves the stride a step towards one pick in each gap. The steps are small, so that a pause does not matter much.
//
//go:norace
func (p *plan) adapt(now int64) {
	gap, since := gap(), time.Duration(now-p.pickedAt)
	if gap == 0 {
		return
	}
	spend(now)
	stride := int64(p.stride)
	switch {
	case since == 0: // it is the first
	case since < gap:
		stride += max(stride/4, 1)
	default:
		stride -= max(stride/5, 1)
	}
	p.stride, p.pickedAt = int32(min(max(stride, leastStride.Load()), mostStride)), now
}

// long returns how long a hold must keep a goroutine waiting, to be recorded without having been picked. It is several times the
// lock's usual time between holds. The usual ones are left to the picks, which know where they began.
//
//go:norace
func (p *plan) long() time.Duration {
	const shortest, longest = 10 * time.Microsecond, 200 * time.Microsecond
	if p.stride <= 1 {
		return longest
	}
	return max(8*gap()/time.Duration(max(p.stride, 1)), shortest)
}
