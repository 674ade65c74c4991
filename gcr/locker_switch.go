package gcr

import (
	"runtime"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A lobby detects contention on a Locker while restriction is off and nobody is
// counted. A goroutine marks one of two seats while it is inside the inner Lock,
// and one that finds both taken switches restriction on.
//
// Go has no thread-local slots, so a goroutine picks its seat by a hash of its stack
// address. When two pick the same one the hash is changed, until they differ and
// share no cache line. The marks are plain, racy stores, because an atomic one
// costs as much as the lock itself. A lost mark only puts detection off until the
// next arrival.
type lobby struct {
	multiplier uint32 // of the hash; at 0 everyone picks the first seat
	_          pad
	seats      [2]seat
}

type seat struct {
	taken bool
	_     pad
}

//go:norace
func (l *lobby) pick() *seat { return &l.seats[spinpark.Self()*l.multiplier>>31] }

// other returns a free seat for a goroutine whose pick was taken, or nil if there
// are too many goroutines for the CPUs or the seats.
//
//go:norace
func (l *lobby) other(picked *seat) *seat {
	other := &l.seats[0]
	if other == picked {
		other = &l.seats[1]
	}
	if other.taken || usableCPUs() == 1 {
		l.multiplier = 0
		return nil
	}
	l.multiplier += 0x9e3779b9
	return other
}

// usableCPUs is read afresh each time, since GOMAXPROCS can change.
func usableCPUs() int { return min(runtime.GOMAXPROCS(0), runtime.NumCPU()) }

const (
	// Restriction switches off after a period in which nobody went passive. The
	// shortest outlasts a time slice, since overload may show only at a preemption.
	// It doubles each time restriction is needed again, since a spin lock can lose a
	// time slice before that is noticed.
	shortestCalm = 25 * time.Millisecond
	longestCalm  = 800 * time.Millisecond

	// mostShared is the passive threshold on a machine with CPUs to spare.
	mostShared = 4
)

// calm tracks whether a Locker still needs restriction.
type calm struct {
	period, nextReview step.Int64
	passivations       uint64 // at the last review; guarded by the queue's guard
}

func (l *Locker) switchOn() {
	l.beginPeriod(spinpark.Now())
	l.on.Store(1)
}

// beginPeriod also sizes the active set to the CPUs: an active goroutine without
// one is what makes a spin lock collapse.
func (l *Locker) beginPeriod(now int64) {
	l.shared.Store(int64(min(mostShared, usableCPUs())))
	l.calm.nextReview.Store(now + max(l.calm.period.Load(), int64(shortestCalm)))
}

// reviewCalm switches restriction off after a period in which it did nothing.
// Goroutines that are counted or passive by then carry on as before.
//
//go:norace
func (l *Locker) reviewCalm() {
	now := spinpark.Now()
	if !policy.Reached(now, l.calm.nextReview.Load()) {
		return
	}
	l.beginPeriod(now)
	q := (*lockerSet)(l).lockQueue()
	if q.passive == 0 && q.tally.passivations == l.calm.passivations && !l.config.AlwaysOn && l.on.Swap(0) != 0 {
		l.calm.period.Store(min(2*max(l.calm.period.Load(), int64(shortestCalm)), int64(longestCalm)))
	}
	l.calm.passivations = q.tally.passivations
	q.guard.Unlock()
}
