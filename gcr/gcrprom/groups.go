package gcrprom

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
)

// A group is the locks that share their series.
type group struct{ lock, site string }

// mostGroups keeps the collector to about 5,000 series. All further groups are summed in other.
const mostGroups = 200

var other = group{site: "other"}

func groupOf(s *figures.Stats) group {
	switch {
	case s.Name != "":
		return group{lock: asText(s.Name)}
	case s.Site != "":
		return group{site: asText(s.Site)}
	}
	return other
}

// asText spells out the bytes of s that are not UTF-8, which Prometheus would refuse.
func asText(s string) string {
	var text strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && size == 1 {
			fmt.Fprintf(&text, `\x%02x`, s[0])
		} else {
			text.WriteRune(r)
		}
		s = s[size:]
	}
	return text.String()
}

// A sum is the figures of a group.
type sum struct {
	exclusive, shared waits
	longHolds         uint64
	locks, disabled   float64
	name              string // as the user gave it, for figures.Reserve
}

type waits struct {
	histogram        figures.Histogram
	seconds, waiting float64
}

func waitsOf(histogram figures.Histogram, total time.Duration, waiting int) waits {
	return waits{histogram, total.Seconds(), float64(waiting)}
}

func sumOf(s *figures.Stats, alive bool) *sum {
	one := &sum{
		exclusive: waitsOf(s.WaitHistogram, s.TotalWait, s.Waiting),
		shared:    waitsOf(s.ReadWaitHistogram, s.ReadTotalWait, s.ReadWaiting),
		longHolds: s.LongHolds,
		name:      s.Name,
	}
	if alive && s.Listed() {
		one.locks = 1
		if s.Disabled {
			one.disabled = 1
		}
	}
	return one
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
	w.seconds, w.waiting = w.seconds+v.seconds, w.waiting+v.waiting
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
	w.seconds = max(w.seconds, before.seconds)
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

// sumByGroup reads the totals of the locks that are gone, and then the other locks. One that goes in
// between is missed until the next scrape. In the opposite order it would be counted twice.
func sumByGroup() sums {
	all := sums{}
	for _, s := range figures.Retired() {
		all.add(groupOf(&s), sumOf(&s, false))
	}
	for s, alive := range engine.EveryLockSinceNamed {
		all.add(groupOf(&s), sumOf(&s, alive))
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
