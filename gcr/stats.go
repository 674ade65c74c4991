package gcr

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/figures"
)

// Stats is a snapshot of one lock, or of all the locks that share a name. It marshals to JSON as it is. Only calls
// that have to wait keep these figures up to date, so a lock that nobody waits for reports zeros.
//
// For a shared name the counts are sums, and a peak, a longest wait or an oldest hold is that of any one lock.
type Stats struct {
	Name string // from SetName

	// A goroutine is passive while it waits in a queue for the lock or for a turn. An RWMutex's
	// readers never are.
	Passive     int // goroutines that are passive now
	PeakPassive int // the most that were at once

	// Averages over recent turns. ActiveSet is an estimate: the number of Ps on
	// which the lock was seen in use.
	ActiveSet           float64
	AcquisitionsPerTurn float64

	LongestWait time.Duration // the longest from going passive to admission; waits for or by readers do not count

	// Counters that only grow.
	Passivations   uint64 // calls that went passive
	TurnAdmissions uint64 // admissions at the end of a turn, or by a reservation
	IdleAdmissions uint64 // admissions because the lock had room
	LongHolds      uint64 // holds that kept a passive goroutine waiting for 200 µs or more
	NodeChanges    uint64 // admissions on another NUMA node than the one before

	Site     string // the "file:line" of the first call that had to wait, or "" if none has
	Disabled bool   // see SetEnabled

	// The waits in Lock and LockContext. A call is contended if it cannot get the lock by spinning
	// for a few microseconds, and so waits in a queue. It is counted when the wait ends, even if
	// it was cancelled. An RWMutex's writer that waits for other writers and then for readers counts twice.
	//
	// WaitHistogram divides the contended calls by the length of their waits: up to 10 µs, 100 µs,
	// 1 ms, 10 ms, 100 ms, 1 s and 10 s, and longer. All but Waiting only grow.
	Waiting       int // goroutines that are waiting now
	Contended     uint64
	TotalWait     time.Duration
	WaitHistogram [8]uint64

	// The same for the waits in RLock and RLockContext. The counts are exact. But when many readers
	// are shut out by one write, only some are timed, and the others are taken to have come with those.
	ReadWaiting       int
	ReadContended     uint64
	ReadTotalWait     time.Duration
	ReadWaitHistogram [8]uint64

	// OldestWait is how long the oldest of the goroutines that are waiting now has waited, readers included.
	// It may be up to a millisecond too high.
	OldestWait time.Duration

	// Where the present hold began, as "file:line", and how long ago. They are set only if the hold profile is following that
	// hold, as it follows every one after gcrpprof.SetHoldRate(1). Read locks are never followed.
	Holder  string
	HeldFor time.Duration
}

func statsOf(r figures.Report) Stats {
	return Stats{
		Name: r.Name, Site: r.Site.String(), Disabled: r.Disabled,

		Passive: r.Passive, PeakPassive: int(r.PeakPassive), LongestWait: r.LongestWait,
		ActiveSet: float64(r.ActiveSet), AcquisitionsPerTurn: float64(r.AcquisitionsPerTurn),
		Passivations: r.Passivations, TurnAdmissions: r.TurnAdmissions, IdleAdmissions: r.IdleAdmissions,
		LongHolds: r.LongHolds, NodeChanges: r.NodeChanges,

		Waiting: r.Passive + r.Writers, Contended: r.Exclusive.Count(), TotalWait: r.Exclusive.Total, WaitHistogram: r.Exclusive.Histogram,
		ReadWaiting: r.Readers, ReadContended: r.Shared.Count(), ReadTotalWait: r.Shared.Total, ReadWaitHistogram: r.Shared.Histogram,

		OldestWait: max(r.OldestWait, r.OldestReadWait), Holder: r.Holder.String(), HeldFor: r.HeldFor,
	}
}
