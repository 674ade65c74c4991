package engine

import (
	"github.com/gcrlock/gcrlock/gcr/internal/plain"
	"github.com/gcrlock/gcrlock/spinpark"
)

// SkipLook clears the hints that keep a caller off the fast path of a lock which is free and has no
// waiters, and reports whether it did. Such a lock needs no advice. It must not borrow a record to
// get any, because an allocation can make the caller help the garbage collector for milliseconds.
//
//go:norace
func SkipLook(lock Lock) bool {
	s, meter := lock.Load(), lock.Meter()
	if s&plain.Hints == 0 || !plain.Open(lock, s) || meter.Crowded() {
		return false
	}
	if meter.Due() {
		putOffLook(lock)
	}
	return lock.CompareAndSwap(s, s&^plain.Hints)
}

// putOffLook also brings the lock's record up to date if it still has one, since the meter's count
// is too short to go unread for long.
//
//go:norace
func putOffLook(lock Lock) {
	r := lockRecordIf(lock, false)
	if r == nil {
		lock.Meter().PutOff()
		return
	}
	if r.passive == 0 {
		r.adviser.Observe(lock.Meter(), r.crowd(), spinpark.Now())
		lock.Meter().PutOff()
	}
	r.unguard()
}
