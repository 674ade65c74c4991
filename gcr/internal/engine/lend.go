package engine

import (
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/internal/step"
)

// address identifies a lock without keeping it alive. The address never changes, because a lock that
// reaches a slow path has escaped to the heap, and Go moves only stacks.
func address(meter *advice.Meter) uintptr { return uintptr(unsafe.Pointer(meter)) }

// LockRecord returns a lock's record, with its guard held. The lock must be alive.
//
//go:norace
func LockRecord(lock Lock) *Record { return tryLockRecord(lock, true) }

// tryLockRecord is LockRecord, but fails if the lock has no record and borrow is false. It then returns nil.
//
//go:norace
func tryLockRecord(lock Lock, borrow bool) *Record {
	if r := lock.Record(); r != nil {
		r.guard.Lock()
		return r
	}
	if !borrow && !lock.Meter().Running() {
		return nil // any record at this address was left by an earlier lock
	}
	r := records.lock(address(lock.Meter()), borrow)
	if r != nil && (r.rules == nil || !lock.Meter().Running()) {
		r.start(lock)
	}
	return r
}

// start readies a borrowed record.
//
//go:norace
func (r *Record) start(lock Lock) {
	r.drop() // any figures were left by an earlier lock at this address, and its lists are empty
	r.rules = &defaultRules
	r.needSheet().Open(lock.Meter())
	r.adviser.Start(&defaultRules.Rules, lock.Meter())
	figures.BeginFollowing(lock.Meter(), nil)
}

// tryLockRecordOfGone is tryLockRecord for a lock whose memory may have been reused. It does not touch that memory.
//
//go:norace
func tryLockRecordOfGone(lock Lock) *Record {
	if lock.Record() != nil {
		return LockRecord(lock)
	}
	return records.lock(address(lock.Meter()), false)
}

// Guard is for figures.Source.
func (r *Record) Guard() *step.Mutex { return &r.guard.Mutex }

// needed reports whether r must stay on loan.
//
//go:norace
func (r *Record) needed() bool { return r.waitedFor() || r.sheet.Load().FollowsAHold() }

//go:norace
func (r *Record) waitedFor() bool { return r.passive > 0 || r.annex != nil && r.annex.Busy() }

// drop lets go of the lock's figures. Nobody is passive, so r's lists are empty and it can serve another lock.
//
//go:norace
func (r *Record) drop() {
	if r.rules != nil {
		r.sheet.Load().Close()
		r.rules = nil
	}
}
