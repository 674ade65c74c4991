package gcrprom

import (
	"cmp"
	"maps"
	"slices"

	"github.com/gcrlock/gcrlock/gcr/internal/figures"
)

// A group is the locks that share their series.
type group struct{ lock, site string }

// mostGroups keeps the collector to about 6,000 series. All further groups are summed in other.
const mostGroups = 200

var other = group{site: "other"}

func groupOf(name string, site figures.Site) group {
	switch {
	case name != "":
		return group{lock: figures.AsText(name)}
	case site != 0:
		return group{site: figures.AsText(site.String())}
	}
	return other
}

// A sum is the figures of a group.
type sum struct {
	exclusive, shared waits
	longHolds         uint64
	locks, disabled   float64
	name              string // as the user gave it, for figures.Reserve
}

type waits struct {
	histogram                figures.Histogram
	cancelled                uint64
	seconds, waiting, oldest float64
}

func endedWaits(w *figures.Waits) waits {
	return waits{histogram: w.Histogram, cancelled: w.Cancelled, seconds: w.Total.Seconds()}
}

func countersOf(t *figures.Total) *sum {
	return &sum{exclusive: endedWaits(&t.Exclusive), shared: endedWaits(&t.Shared), longHolds: t.LongHolds, name: t.Name}
}

func gaugesOf(r *figures.Report) *sum {
	s := &sum{
		exclusive: waits{waiting: float64(r.Passive + r.Writers), oldest: r.OldestWait.Seconds()},
		shared:    waits{waiting: float64(r.Readers), oldest: r.OldestReadWait.Seconds()},
		locks:     float64(r.Locks),
		name:      r.Name,
	}
	if r.Disabled {
		s.disabled = s.locks
	}
	return s
}

func (s *sum) waitedFor() bool { return s.exclusive != (waits{}) || s.shared != (waits{}) }

func (s *sum) add(t *sum) {
	s.exclusive.add(&t.exclusive)
	s.shared.add(&t.shared)
	s.longHolds, s.locks, s.disabled = s.longHolds+t.longHolds, s.locks+t.locks, s.disabled+t.disabled
}

func (w *waits) add(v *waits) {
	for i, n := range v.histogram {
		w.histogram[i] += n
	}
	w.cancelled, w.seconds = w.cancelled+v.cancelled, w.seconds+v.seconds
	w.waiting, w.oldest = w.waiting+v.waiting, max(w.oldest, v.oldest)
}

// raiseTo keeps the counters of s from being less than those of before.
func (s *sum) raiseTo(before *sum) {
	s.exclusive.raiseTo(&before.exclusive)
	s.shared.raiseTo(&before.shared)
	s.longHolds = max(s.longHolds, before.longHolds)
}

func (w *waits) raiseTo(before *waits) {
	for i, n := range before.histogram {
		w.histogram[i] = max(w.histogram[i], n)
	}
	w.cancelled, w.seconds = max(w.cancelled, before.cancelled), max(w.seconds, before.seconds)
}

type sums map[group]*sum

func (all sums) add(g group, s *sum) {
	switch {
	case *s == (sum{name: s.name}):
	case all[g] == nil:
		all[g] = s
	default:
		all[g].add(s)
	}
}

// sumByGroup reads the gauges first, because that also brings the totals up to date.
func sumByGroup() sums {
	all := sums{}
	for r := range figures.All {
		all.add(groupOf(r.Name, r.Site), gaugesOf(&r))
	}
	for _, t := range figures.Totals() {
		all.add(groupOf(t.Name, t.Site), countersOf(&t))
	}
	return all
}

// update returns what to report. A group that has been reported with waits keeps its series for good,
// and its counters never fall. New groups get the room that is left, and those with most waiting come first.
func (c *collector) update(now sums) sums {
	report := sums{other: new(sum)}
	for g := range c.reported {
		report[g] = new(sum)
	}
	for _, g := range slices.SortedFunc(maps.Keys(now), now.byUrgency) {
		if report[g] != nil || len(report) <= mostGroups {
			report.add(g, now[g])
		} else {
			report.add(other, now[g])
		}
	}
	for g, s := range report {
		switch before := c.reported[g]; {
		case before != nil:
			s.raiseTo(before)
		case !s.waitedFor():
			continue
		case g.lock != "":
			figures.Reserve(s.name)
		}
		c.reported[g] = s
	}
	return report
}

func (all sums) byUrgency(a, b group) int {
	s, t := all[a], all[b]
	return cmp.Or(
		cmp.Compare(t.exclusive.seconds+t.shared.seconds, s.exclusive.seconds+s.shared.seconds),
		cmp.Compare(t.exclusive.waiting+t.shared.waiting, s.exclusive.waiting+s.shared.waiting),
		cmp.Compare(a.lock, b.lock), cmp.Compare(a.site, b.site))
}
