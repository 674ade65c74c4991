//go:build gcrcheck

package engine

import (
	"fmt"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
)

// Reset forgets every lock, so that a simulation repeats.
func Reset() {
	clear(records.recent[:])
	for i := range records.shards {
		if s := &records.shards[i]; s.loans.Len() > 0 || s.spare != nil || s.guard != (shard{}).guard {
			*s = shard{}
		}
	}
	figures.Reset()
	advice.Reset()
}

// Prepare gives a lock a record, and counters that are about to wrap.
func Prepare(lock Lock) {
	r := LockRecord(lock)
	r.queue.Prepare()
	r.gate.Prepare()
	r.adviser.Prepare(lock.Meter())
	r.guard.Unlock()
}

// PrepareEveryP lets a prepared lock's active set have every P.
func PrepareEveryP(lock Lock) {
	r := LockRecord(lock)
	r.adviser.PrepareEveryP()
	r.guard.Unlock()
}

// PrepareSlowHolds makes a prepared lock's holds count as slow.
func PrepareSlowHolds(lock Lock) {
	r := LockRecord(lock)
	r.adviser.PrepareSlowHolds()
	r.guard.Unlock()
}

// MakeGreedy makes the caller count as greedy on its next visit, and makes a review due.
func MakeGreedy(lock Lock) { advice.MakeGreedy(lock.Meter()) }

// Evict sweeps the table until a lock's record is gone, if nobody needs it.
func Evict(lock Lock) {
	s := records.shardOf(address(lock.Meter()))
	s.guard.Lock()
	records.sweep(s)
	records.sweep(s)
	s.guard.Unlock()
}

// Neighbours reports whether a record that is evicted from one lock can go to the other.
func Neighbours(a, b Lock) bool {
	return records.shardOf(address(a.Meter())) == records.shardOf(address(b.Meter()))
}

// AtRest returns an error unless lock is as good as new.
func AtRest(lock Lock) error {
	if s := lock.Load(); s&(base.Held|base.Wanted|base.Reserved) != 0 {
		return fmt.Errorf("at rest the word is %#x", s)
	}
	r := tryLockRecordOfGone(lock)
	if r == nil {
		return nil
	}
	defer r.guard.Unlock()
	if r.sheet.Load().FollowsAHold() {
		return fmt.Errorf("at rest a hold is being followed")
	}
	if r.passive != 0 || !r.queue.AtRest() || !r.gate.AtRest() {
		return fmt.Errorf("at rest %d are passive, in %+v and %+v", r.passive, &r.queue, &r.gate)
	}
	return nil
}
