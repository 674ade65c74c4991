// Package figures watches the locks. It keeps their names and off switches, the numbers behind gcr.Stats and package gcrprom,
// and the two profiles. Nothing here can make a lock wrong, and nothing here keeps a lock alive.
//
//	sheet.go    The engine reports each lock's events to a Sheet, which comes and goes with the lock's record.
//	names.go    The locks that share a name are a group. A sheet's counts end up in its group.
//	tracked.go  Which group a lock is in, when its meter has no room to say so. life.go notices when it is gone.
//	report.go   Adding it all up, for Stats and All. totals.go does so for gcrprom.
//	switches.go The off switches, which go by name.
//	waits.go    The restriction profile.
//	holds.go    The hold profile.
//
// The mutexes are taken in this order: a record's guard, a shard's, that of the groups, and then any one of the others.
// Unless a function says otherwise, its caller must have disabled the race detector.
package figures

import (
	"cmp"
	"math/bits"
	"time"
)

// Bounds has the longest wait that falls in each bucket of a histogram. One more bucket takes the rest.
var Bounds = [...]time.Duration{
	10 * time.Microsecond, 100 * time.Microsecond, time.Millisecond,
	10 * time.Millisecond, 100 * time.Millisecond, time.Second, 10 * time.Second,
}

// A Histogram counts waits by their length.
type Histogram = [len(Bounds) + 1]uint64

// Waits sums the waits that have ended.
type Waits struct {
	Total     time.Duration
	Histogram Histogram
	Cancelled uint64
}

// add counts n waits of one length.
//
//go:norace
func (w *Waits) add(d time.Duration, n uint64, entered bool) {
	bucket := 0
	for bucket < len(Bounds) && d > Bounds[bucket] {
		bucket++
	}
	w.Histogram[bucket] += n
	overflow, sum := bits.Mul64(uint64(max(d, 0)), n)
	if overflow != 0 {
		sum = uint64(forever)
	}
	w.Total += time.Duration(min(sum, uint64(forever-w.Total)))
	if !entered {
		w.Cancelled += n
	}
}

// forever is 292 years. A million waiting goroutines get there in under three hours, and the total
// then stays there rather than turn negative.
const forever = time.Duration(1<<63 - 1)

// Count returns the number of waits.
func (w *Waits) Count() (n uint64) {
	for _, count := range w.Histogram {
		n += count
	}
	return n
}

//go:norace
func (w *Waits) merge(other *Waits) {
	for bucket, count := range &other.Histogram {
		w.Histogram[bucket] += count
	}
	w.Total += min(other.Total, forever-w.Total)
	w.Cancelled += other.Cancelled
}

// Counts are what has happened to some locks. gcr.Stats documents the fields. Those that most waiters write come first.
type Counts struct {
	Passivations, TurnAdmissions, IdleAdmissions uint64
	LongestWait                                  time.Duration
	Exclusive, Shared                            Waits
	LongHolds, NodeChanges                       uint64
	ActiveSet, AcquisitionsPerTurn               float32
	PeakPassive                                  int32
	Site                                         Site
}

// merge adds later counts to c.
//
//go:norace
func (c *Counts) merge(later *Counts) {
	c.Passivations += later.Passivations
	c.TurnAdmissions += later.TurnAdmissions
	c.IdleAdmissions += later.IdleAdmissions
	c.LongHolds += later.LongHolds
	c.NodeChanges += later.NodeChanges
	c.Exclusive.merge(&later.Exclusive)
	c.Shared.merge(&later.Shared)
	c.LongestWait, c.PeakPassive = max(c.LongestWait, later.LongestWait), max(c.PeakPassive, later.PeakPassive)
	c.Site = cmp.Or(c.Site, later.Site)
	if later.ActiveSet != 0 {
		c.ActiveSet, c.AcquisitionsPerTurn = later.ActiveSet, later.AcquisitionsPerTurn
	}
}
