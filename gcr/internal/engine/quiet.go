package engine

import (
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// This file has the ways into a lock that do not wait, and so cannot lead to the gate.

// TryAcquire lets the caller in if that needs no waiting and no review, and reports whether it did.
func TryAcquire(lock Lock) bool {
	return base.Open(lock, lock.Load()) && !ReviewComesFirst(lock) && base.TryEnter(lock)
}

// ReviewComesFirst reports whether a TryLock should fail although the lock has room. It never does
// unless somebody is waiting.
//
// A goroutine that got in by TryLock every time would never be reviewed, and could keep its P from the waiters
// for as long as it looped. If it is refused, it either calls Lock and is reviewed there, or leaves the lock to them.
func ReviewComesFirst(lock Lock) bool {
	meter := lock.Meter()
	return step.Advice("review first", meter.Due() && meter.Crowded() && !Disabled(lock)) && Awaited(lock)
}

// Awaited reports whether any goroutine is passive. Unlike the flags of the lock's meter it is never out
// of date, and it corrects those flags.
//
//go:norace
func Awaited(lock Lock) bool {
	r := tryLockRecord(lock, false)
	if r == nil {
		lock.Meter().Unflag()
		return false
	}
	awaited := r.passive > 0
	lock.Meter().Flag(r.Crowd())
	r.guard.Unlock()
	return awaited
}

// SkipReview reports whether the lock is free, has no waiters, and has only advisory flags to keep the caller off the fast path.
//
// Such a lock needs no advice, so its review is put off. It must not borrow a record to get any, because an allocation can make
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
	return true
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
		r.adviser.Observe(lock.Meter(), r.Crowd(), spinpark.Now())
		lock.Meter().PutOff()
	}
	r.unguard()
}
