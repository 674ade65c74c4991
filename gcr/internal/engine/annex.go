package engine

import (
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/gcr/internal/waitlist"
)

// An Annex is what a kind of lock keeps in its record, for users that wait outside the engine. Its methods need
// the guard. It stays with the record when that goes to another lock.
type Annex interface {
	// Busy reports whether the lock must keep its record.
	Busy() bool

	// Waiters returns the goroutines that wait there.
	Waiters() figures.Waiters
}

// A NewAnnex makes the Annex of a record. It is also given that record's guard and sheet.
type NewAnnex func(*Record, *waitlist.Guard, *figures.Sheet) Annex

// LockAnnex returns a lock's Annex, with the guard held. The lock must be alive.
//
//go:norace
func LockAnnex(lock Lock, newAnnex NewAnnex) Annex { return LockRecord(lock).annexOf(lock, newAnnex) }

// EnterAnnex is LockAnnex for a goroutine that has to wait for the lock.
//
//go:norace
func EnterAnnex(lock Lock, newAnnex NewAnnex) Annex {
	r := LockRecord(lock)
	r.noteWait(lock)
	return r.annexOf(lock, newAnnex)
}

// LockAnnexOfGone is LockAnnex for a lock whose memory may have been reused. If there is no Annex, it
// returns nil and holds no guard.
//
//go:norace
func LockAnnexOfGone(lock Lock) Annex {
	r := tryLockRecordOfGone(lock)
	if r == nil {
		return nil
	}
	annex := r.annex
	if annex == nil {
		r.guard.Unlock()
	}
	return annex
}

//go:norace
func (r *Record) annexOf(lock Lock, newAnnex NewAnnex) Annex {
	if r.annex == nil {
		r.annex = newAnnex(r, &r.guard, r.sheetOf(lock))
	}
	return r.annex
}

// StallEnds is for a holder that has been Stalled until the given reading of the clock. It needs the guard.
//
//go:norace
func (r *Record) StallEnds(lock Lock, reading int64) { r.adviser.StallEnds(lock.Meter(), reading) }
