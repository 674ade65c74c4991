package engine

import (
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// This file tells the hold profile when holds begin and end. Every way into a Mutex, or into an RWMutex as a writer, calls
// HoldBegins unless it is the fast path.

// A Pick is what a caller found as it arrived, before a review could change it. It is Picked if the next hold had been
// picked for the profile. Otherwise it is the meter's mark, or Unknown.
type Pick uint16

const (
	Unknown Pick = 0
	Picked  Pick = 4 // no meter has this mark
)

// AfterAnotherWait is for a caller that has had more to wait for. Others may have waited meanwhile, and not for its hold.
func (p Pick) AfterAnotherWait() Pick {
	if p == Picked {
		return p
	}
	return Unknown
}

func pickOf(lock Lock) Pick {
	switch meter := lock.Meter(); {
	case meter.Due() && peekSheet(lock).Picks(meter):
		return Picked
	case lock.Load()&base.Losing != 0: // see GivesUp
		return Unknown
	default:
		return Pick(meter.Mark())
	}
}

// GivesUp is for a caller that will not get as far as HoldBegins. It may have put off the next pick, so the next holder must see to that.
func GivesUp(lock Lock) {
	if figures.FollowsHolds() {
		base.Advise(lock, base.Losing)
	}
}

// Try calls enter, which does not wait, and reports whether that took the lock.
func Try(lock Lock, enter func() bool) bool {
	pick := Unknown
	if figures.FollowsHolds() {
		pick = pickOf(lock)
	}
	entered := enter()
	if entered {
		HoldBegins(lock, pick)
	}
	return entered
}

// EnterIfPicked lets the caller in at once, if the next hold has been picked and the lock has room. A review would give
// goroutines that are spinning a head start, and the profile would then have too many of their holds.
// If one is due, it stays due for the next caller.
func EnterIfPicked(lock Lock) (pick Pick, entered bool) {
	if figures.FollowsHolds() {
		pick, entered = enterIfPicked(lock)
	}
	return pick, entered
}

func enterIfPicked(lock Lock) (pick Pick, entered bool) {
	pick = pickOf(lock)
	return pick, step.Advice("picked", pick == Picked && peekSheet(lock).Samples()) && base.TryEnter(lock)
}

// HoldBegins is for a goroutine that has just taken lock.
func HoldBegins(lock Lock, pick Pick) {
	if figures.FollowsHolds() {
		beginHold(lock, pick)
	}
}

func beginHold(lock Lock, pick Pick) {
	meter, waited := lock.Meter(), lock.Load()&base.Wanted != 0
	if pick != Unknown && pick == Pick(meter.Mark()) && !meter.Due() && !waited && figures.HoldRate() > 1 {
		return // the meter will still stop at the next pick
	}
	s := peekSheet(lock)
	if s == nil && pick != Picked && !figures.PicksAll(meter) {
		return
	}
	if s == nil {
		s = openSheet(lock)
	}
	hold := s.HoldBegins(meter, meter, pick == Picked, waited)
	if hold != nil {
		base.Advise(lock, base.Timed)
		hold.Start()
	}
}

// HoldEnds is for an Unlock that has missed the fast path, and saw the word at s. waited says whether
// anybody is parked for the lock. It does not touch the lock's memory.
func HoldEnds(lock Lock, s base.State, waited bool) {
	if timed := s&base.Timed != 0; timed || figures.FollowsHolds() {
		now := spinpark.Now()
		peekSheetOfGone(lock).HoldEnds(lock.Meter(), now, timed, waited)
	}
}

// NoteHolder is for a waiter that is about to park, and has been kept out by one holder since the given reading of
// the clock. It needs no guard.
//
//go:norace
func (r *Record) NoteHolder(lock Lock, since int64) {
	if !figures.FollowsHolds() {
		return
	}
	r.sheet.Load().KeptWaiting(r.rules.numberOfHold(lock.Meter()), since)
}
