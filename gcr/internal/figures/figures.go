// Package figures counts the waits on a lock, for gcr.Stats and for package gcrprom. Nothing here
// points to a lock, so figures can be read after their lock is gone.
//
// gcrprom is a module of its own, and a program may pair it with a later gcr. So keep what it uses.
package figures

import (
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
	total  time.Duration
	counts Histogram
}

// Add counts n waits of one length.
//
//go:norace
func (w *Waits) Add(d time.Duration, n uint64) {
	bucket := 0
	for bucket < len(Bounds) && d > Bounds[bucket] {
		bucket++
	}
	w.counts[bucket] += n
	overflow, sum := bits.Mul64(uint64(max(d, 0)), n)
	if overflow != 0 {
		sum = uint64(forever)
	}
	w.total += time.Duration(min(sum, uint64(forever-w.total)))
}

// forever is 292 years. A million waiting goroutines get there in under three hours, and the total
// then stays there rather than turn negative.
const forever = time.Duration(1<<63 - 1)

//go:norace
func (w *Waits) count() (n uint64) {
	for _, count := range w.counts {
		n += count
	}
	return n
}

//go:norace
func (w *Waits) merge(other *Waits) {
	for bucket, count := range other.counts {
		w.counts[bucket] += count
	}
	w.total += min(other.total, forever-w.total)
}

//go:norace
func (w *Waits) subtract(earlier *Waits) {
	for bucket, count := range earlier.counts {
		w.counts[bucket] -= count
	}
	w.total -= earlier.total
}

// A Set is the figures of one lock. It needs the guard of that lock's record.
type Set struct {
	Name string
	Site Site

	siteText string // Site as text, once anybody has asked

	Exclusive, Shared      Waits
	LongHolds, NodeChanges uint64
	SampledAt              uint64 // one more than the lock's acquisitions at its latest sample in the restriction profile

	whenNamed *Set // a copy from when it got its name, if it had been waited for by then
}

// Rename gives s a name. Its waits so far are retired under the old one.
//
//go:norace
func (s *Set) Rename(name string) {
	if s.Site != 0 {
		s.Retire()
		s.whenNamed = &Set{Exclusive: s.Exclusive, Shared: s.Shared, LongHolds: s.LongHolds}
	}
	s.Name = name
}

// SinceNamed returns s without the waits from before it got its name.
//
//go:norace
func (s *Set) SinceNamed() Set {
	since := *s
	if before := s.whenNamed; before != nil {
		since.Exclusive.subtract(&before.Exclusive)
		since.Shared.subtract(&before.Shared)
		since.LongHolds -= before.LongHolds
	}
	return since
}

// Stats has the fields of gcr.Stats, which documents them.
type Stats struct {
	Name                                         string
	Passive, PeakPassive                         int
	ActiveSet, AcquisitionsPerTurn               float64
	LongestWait                                  time.Duration
	Passivations, TurnAdmissions, IdleAdmissions uint64
	LongHolds, NodeChanges                       uint64

	Site     string
	Disabled bool

	Waiting       int
	Contended     uint64
	TotalWait     time.Duration
	WaitHistogram Histogram

	ReadWaiting       int
	ReadContended     uint64
	ReadTotalWait     time.Duration
	ReadWaitHistogram Histogram
}

// Copy returns a copy of s, for use without the guard.
//
//go:norace
func (s *Set) Copy() Set {
	if s.siteText == "" {
		s.siteText = s.Site.String()
	}
	return *s
}

// Fill adds a Copy of a Set to the figures that the engine has put in stats.
//
//go:norace
func (s *Set) Fill(stats *Stats) {
	stats.Name, stats.Site, stats.LongHolds, stats.NodeChanges = s.Name, s.siteText, s.LongHolds, s.NodeChanges
	stats.Contended, stats.TotalWait, stats.WaitHistogram = s.Exclusive.count(), s.Exclusive.total, s.Exclusive.counts
	stats.ReadContended, stats.ReadTotalWait, stats.ReadWaitHistogram = s.Shared.count(), s.Shared.total, s.Shared.counts
}

// Listed reports whether gcr.All lists the lock that has these figures.
func (s *Stats) Listed() bool { return s.Name != "" || s.Waiting+s.ReadWaiting > 0 }
