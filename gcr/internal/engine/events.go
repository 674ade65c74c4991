package engine

import (
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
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
	r := LockRecord(lock)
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
		r = records.peek(address(lock.Meter()))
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
	r := LockRecord(lock)
	acquisitions, _ := r.adviser.Observe(lock.Meter(), r.Crowd(), spinpark.Now())
	r.noteWait(lock).Describe(sample, acquisitions)
	rules := r.rules
	r.guard.Unlock()
	sample.Record(rules.callersNode())
}
