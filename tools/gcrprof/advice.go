package main

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// A lockLoad is what the advice on one lock rests on.
type lockLoad struct {
	held    float64       // the share of the time, or -1 if that is not known
	typical time.Duration // half of that time is in holds that are at least this long
	holder  site          // that has most of it

	waitsKnown bool
	waiting    float64 // goroutines, on average
	off        bool
}

// loadOf is given one lock of a hold profile. waits may be nil.
func loadOf(lock group, holds, waits *lockProfile) lockLoad {
	l := lockLoad{held: -1, typical: lengthsOf(lock.samples).quantile(0.5, heldNanos), holder: lock.holders()[0].site}
	if holds.duration > 0 {
		l.held = ratio(lock.values[heldNanos], int64(holds.duration))
	}
	if waits == nil || cmp.Or(waits.duration, holds.duration) <= 0 {
		return l
	}
	owners := map[string]bool{}
	for _, g := range lock.holders() {
		owners[g.owner()] = true
	}
	own := slices.DeleteFunc(slices.Clone(waits.samples), func(s sample) bool {
		if waits.kind == restrictionProfile && (s.lock != "" || lock.samples[0].lock != "") {
			return s.lock != lock.samples[0].lock
		}
		return !owners[siteOf(s.stack).owner()] // a mutex profile has no names
	})
	l.waitsKnown = true
	for _, g := range groupsOf(own, func(sample, site) string { return "" }) {
		l.waiting, l.off = ratio(int64(delayOf(g.values)), int64(cmp.Or(waits.duration, holds.duration))), g.switchedOff()
	}
	return l
}

const (
	// A lock that is held for less than busyShare of the time does not limit the program's rate.
	busyShare = 0.5

	// A hold of slowHold takes several times as long as moving the lock to another core. Restriction saves only such moves.
	slowHold = time.Microsecond

	// With fewer goroutines than this waiting, there is no crowd to restrict.
	crowd = 1.0
)

func (l lockLoad) advice() string {
	switch {
	case l.held < 0:
		return "No advice: the profile does not say how long it is."
	}
	return fmt.Sprint(l)
}
