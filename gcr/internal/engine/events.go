package engine

import (
	"github.com/gcrlock/gcrlock/affinity"
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// This file passes a lock's events on to its figures.Sheet, which is found through the record.

//go:norace
func (r *Record) needSheet() *figures.Sheet {
	if r.sheet.Load() == nil {
		r.sheet.Store(figures.NewSheet(r))
	}
	return r.sheet.Load()
}

// sheetOf returns the sheet of lock, whose record r is.
//
//go:norace
func (r *Record) sheetOf(lock Lock) *figures.Sheet {
	if r.sheet.Load() == nil {
		r.needSheet().OpenForLife(lock.Meter())
	}
	return r.sheet.Load()
}

// OwnSheet returns the sheet of a lock that owns its record. The caller must not hold the guard.
func OwnSheet(lock Lock) *figures.Sheet {
	if s := lock.Record().sheet.Load(); s != nil {
		return s
	}
	return openSheet(lock)
}

// openSheet is sheetOf for a caller that does not hold the guard.
func openSheet(lock Lock) *figures.Sheet {
	r := lockRecord(lock)
	defer r.guard.Unlock()
	return r.sheetOf(lock)
}

// peekSheet returns the sheet of a lock that is alive, or nil. It takes no guard, so the sheet may go to another lock at any moment.
func peekSheet(lock Lock) *figures.Sheet {
	if !lock.Meter().Running() {
		return nil
	}
	return peekSheetOfGone(lock)
}

func peekSheetOfGone(lock Lock) *figures.Sheet {
	r := lock.Record()
	if r == nil {
		r = records.Peek(address(lock.Meter()))
	}
	if r == nil {
		return nil
	}
	return r.sheet.Load()
}

// noteWait is for a goroutine that has to wait for lock. It returns the lock's sheet.
func (r *Record) noteWait(lock Lock) *figures.Sheet {
	s := r.sheetOf(lock)
	s.NoteSite(lock.Meter())
	return s
}

// Waiters makes a Record a figures.Source.
//
//go:norace
func (r *Record) Waiters() (w figures.Waiters) {
	if r.annex != nil {
		w = r.annex.Waiters()
	}
	w.Passive = r.passive
	return w
}

// RecordWait ends a sample of a wait for lock, which must be alive.
func RecordWait(lock Lock, sample *figures.Sample) {
	if sample.Waited() {
		recordWait(lock, sample)
	}
}

//go:norace
func recordWait(lock Lock, sample *figures.Sample) {
	r := lockRecord(lock)
	acquisitions, _ := r.adviser.Observe(lock.Meter(), r.crowd(), spinpark.Now())
	r.noteWait(lock).Describe(sample, acquisitions)
	nodes := r.rules.Nodes
	r.guard.Unlock()
	if nodes != nil {
		sample.Record(nodes.CurrentID())
		return
	}
	sample.Record(affinity.CurrentNode())
}

// Every way into a Mutex, or into an RWMutex as a writer, calls HoldBegins unless it is the fast path. Either Try or
// EnterIfPicked comes first, because a review would erase the sign that a hold has been picked for the profile.

// Try calls enter, which does not wait, and reports whether that took the lock.
func Try(lock Lock, enter func() bool) bool {
	picked := figures.FollowsHolds() && peekSheet(lock).Picks(lock.Meter())
	entered := enter()
	if entered {
		HoldBegins(lock, picked)
	}
	return entered
}

// EnterIfPicked lets the caller in at once, if the next hold has been picked for the profile and the lock has room. A review
// would give goroutines that are spinning a head start, and the profile would then have too many of their holds.
// The review stays due for the next caller.
func EnterIfPicked(lock Lock) (picked, entered bool) {
	if figures.FollowsHolds() {
		picked, entered = enterIfPicked(lock)
	}
	return picked, entered
}

func enterIfPicked(lock Lock) (picked, entered bool) {
	s := peekSheet(lock)
	picked = s.Picks(lock.Meter())
	return picked, step.Advice("picked", picked && s.Samples()) && base.TryEnter(lock)
}

// HoldBegins is for a goroutine that has just taken lock.
func HoldBegins(lock Lock, picked bool) {
	if figures.FollowsHolds() {
		beginHold(lock, picked)
	}
}

func beginHold(lock Lock, picked bool) {
	s, meter := peekSheet(lock), lock.Meter()
	if s == nil && !picked && !figures.PicksAll(meter) {
		return
	}
	if s == nil {
		s = openSheet(lock)
	}
	hold := s.HoldBegins(meter, meter, picked, lock.Load()&base.Wanted != 0)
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
	if s := r.sheet.Load(); r.rules.Indirect {
		s.KeptWaiting(0, since) // a wrapper's meter does not count every hold, but each of its Unlocks reports to the sheet
	} else {
		s.KeptWaiting(lock.Meter().Count(), since)
	}
}
