package engine

import (
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/spinpark"
)

// SkipReview clears base.Advisory if the lock is free and has no waiters, and reports whether it did.
//
// Such a lock needs no advice. It must not borrow a record to get any, because an allocation can make
// the caller help the garbage collector for milliseconds.
//
//go:norace
func SkipReview(lock Lock) bool {
	s, meter := lock.Load(), lock.Meter()
	if s&base.Advisory == 0 || !base.Open(lock, s) || meter.Crowded() {
		return false
	}
	if meter.Due() {
		putOffReview(lock)
	}
	return lock.CompareAndSwap(s, s&^base.Advisory)
}

// putOffReview also brings the lock's record up to date, if it still has one. The meter's count has
// few bits, and would wrap if nobody read it for long.
//
//go:norace
func putOffReview(lock Lock) {
	r := tryLockRecord(lock, false)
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
