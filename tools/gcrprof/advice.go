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
	stuck      bool
}

// loadOf is given one lock of a hold profile. waits may be nil.
func loadOf(lock group, holds, waits *lockProfile) lockLoad {
	l := lockLoad{held: -1, typical: lengthsOf(lock.samples).quantile(0.5, heldNanos), holder: lock.holders()[0].site}
	l.stuck = slices.ContainsFunc(holds.stuck, func(s stuckLock) bool { return s.Lock != "" && s.Lock == lock.samples[0].lock })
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
	l.waitsKnown = len(own) > 0 // a sample can miss a few long waits
	for _, g := range groupsOf(own, func(sample, site) string { return "" }) {
		l.waiting, l.off = ratio(int64(delayOf(g.values)), int64(cmp.Or(waits.duration, holds.duration))), g.switchedOff()
	}
	return l
}

const (
	// A lock that is held for less than busyShare of the time does not limit the program's rate.
	busyShare = 0.6

	// Restriction saves moves of the lock and its data between cores. Beside a hold of slowHold, those are a small part.
	slowHold = 700 * time.Nanosecond

	// A hold of stallingHold shows in the tail of whoever waits for it, even if the lock is mostly free.
	stallingHold = 200 * time.Microsecond

	// With fewer goroutines than these waiting on average, there is no crowd to restrict, or hardly any waiting at all.
	crowd, hardlyAny = 1.0, 0.05
)

// advice begins with one of a few verdicts. docs/profiling.md sets them beside measured outcomes.
func (l lockLoad) advice() string {
	busy, crowded := l.held >= busyShare, !l.waitsKnown || l.waiting >= crowd
	shorten := fmt.Sprintf("Shorten or batch the section in %s", l.holder.function)
	switch {
	case l.stuck:
		return "It seems stuck now, as it says above. See to that first."
	case l.held < 0:
		return "No advice: the profile does not say how long it is."
	case l.waitsKnown && l.waiting < hardlyAny && l.typical < stallingHold:
		return "Leave it alone: hardly any goroutine waits for it."
	case busy && l.typical >= slowHold:
		return fmt.Sprintf("%s.\n  The lock is busy with holds of %s or more, and no other lock can make those shorter.", shorten, short(l.typical))
	case l.typical >= stallingHold:
		return fmt.Sprintf("%s.\n  The lock does not limit the rate, but its holds of %s or more stall whoever needs it.", shorten, short(l.typical))
	case !busy && l.waitsKnown && crowded && !l.off:
		return "Leave it alone: it is not the bottleneck, so no lock will raise the rate.\n  gcr's turns can still shorten the slowest requests. Keep gcr only if yours show that."
	case !busy:
		return "Leave it alone: it is not the bottleneck."
	case !crowded:
		return shorten + ", so that the lock is taken less often.\n  Its holds are short, but there is no crowd for gcr to restrict."
	case l.off:
		return "Keep gcr, and switch it on: a crowd waits for a busy lock whose holds are short."
	case !l.waitsKnown:
		return "Keep gcr if a crowd waits for it: the lock is busy, and its holds are short.\n  A restriction profile of the same time, with samples of this lock, would tell."
	}
	return "Keep gcr: a crowd waits for a busy lock whose holds are short."
}
