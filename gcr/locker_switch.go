package gcr

import (
	"runtime"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A lobby detects contention on a Locker while restriction is off and nobody is
// counted. A goroutine marks a seat while it is inside the inner Lock, and one
// that finds its seat taken switches restriction on. Of three waiters two must
// share a seat; two on different Ps usually do not, and so share no cache line.
//
// The marks are plain, racy stores, because an atomic one costs as much as the
// lock itself. A lost mark only puts detection off until the next arrival.
type lobby [2]seat

type seat struct {
	taken bool
	_     pad
}

func (l *lobby) seat() *seat { return &l[uint(spinpark.Proc())%uint(len(l))] }

const (
	// calmPeriod is how long nobody must go passive before restriction switches
	// off. It outlasts a time slice, since overload may show only at a preemption.
	calmPeriod = 25 * time.Millisecond

	// mostShared is the passive threshold on a machine with CPUs to spare.
	mostShared = 4
)

// calm tracks whether a Locker still needs restriction.
type calm struct {
	nextReview   step.Int64
	passivations uint64 // at the last review; guarded by the queue's guard
}

func (l *Locker) switchOn() {
	l.beginPeriod(spinpark.Now())
	l.on.Store(1)
}

// beginPeriod also reads the CPU limits again, since GOMAXPROCS can change. An
// active goroutine without a CPU is what makes a spin lock collapse.
func (l *Locker) beginPeriod(now int64) {
	l.shared.Store(int64(min(mostShared, runtime.GOMAXPROCS(0), runtime.NumCPU())))
	l.calm.nextReview.Store(now + int64(calmPeriod))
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
	if q.passive == 0 && q.tally.passivations == l.calm.passivations && !l.config.AlwaysOn {
		l.on.Store(0)
	}
	l.calm.passivations = q.tally.passivations
	q.guard.Unlock()
}
