// Package engine puts the gate in front of the base lock, and asks package advice who should go there.
// Mutex, the writers of RWMutex and Locker all share it. It does not know which of them it is serving.
//
// A Lock that misses its fast path calls [Acquire]. An Unlock that finds base.Wanted calls [Released].
// To follow one waiter, start in acquire.go.
//
// Every decision that rests on advice passes through step.Advice, where the interleaving checker can put an
// answer of its own. For a spin, that decision is whether to go on after each try.
package engine

import (
	"sync/atomic"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/gcr/internal/gate"
	"github.com/gcrlock/gcrlock/gcr/internal/waitlist"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A Lock is what the engine needs of the lock that it serves.
type Lock interface {
	base.Word

	// Room says how full the lock is, given the word's latest value.
	Room(s base.State) Room

	// Meter returns the lock's meter, whose address also identifies the lock.
	Meter() *advice.Meter

	// Record returns the lock's own record, or nil if it borrows one when contended.
	Record() *Record
}

// A Room says how full a lock is. Only a wrapper has room for several goroutines, and so can be Vacant or Ample.
type Room int

const (
	// Stalled is Full, and the holder is itself waiting for goroutines that have yet to run.
	//
	// Heuristic stall: nobody spins for such a lock, and the first waiter's patience starts afresh, once.
	// Otherwise every waiter would soon be overdue and reserve the lock. Each hand-over would then park all
	// the goroutines that the holder had just woken, and the stalls would never end.
	Stalled Room = iota

	Full   // arrivals must wait
	Vacant // an arrival may enter
	Ample  // under fixed thresholds, the watcher may enter too
	Empty  // nobody is in
)

// RoomOfHeld is Lock.Room for a lock that has room for one goroutine.
func RoomOfHeld(s base.State) Room {
	if s&base.Held != 0 {
		return Full
	}
	return Empty
}

// Rules are the settings of a lock that has a record of its own.
type Rules struct {
	advice.Rules

	// Pin, if set, is called when a goroutine goes passive. Its result is called when the wait ends.
	Pin func() (unpin func())

	// Indirect says that a goroutine which has entered must still wait for another lock. What seems to be a slow
	// hold may then be that wait, so holds are not timed from a waiter's entry.
	Indirect bool

	// Limit is how many goroutines the lock has room for, and is never below one. Unless the rules are
	// Fixed, the engine keeps it at the number that the governor advises.
	Limit step.Int64
}

var defaultRules Rules

//go:norace
func rulesOf(lock Lock) *Rules {
	if own := lock.Record(); own != nil {
		return own.rules
	}
	return &defaultRules
}

// A Record is everything about a contended lock that does not fit in the lock itself. Its methods
// need the guard.
//
// The first cache line has all that a goroutine writes in order to park in the wait queue. With the table's own
// fields a record fits in 512 bytes, so Go's allocator aligns it to cache lines.
type Record struct {
	guard   waitlist.Guard
	queue   base.Queue
	passive int32 // goroutines in the wait queue or at the gate

	adviser advice.Adviser
	gate    gate.Gate
	rules   *Rules
	sheet   atomic.Pointer[figures.Sheet] // is told of the lock's events; a lock that owns its record gets one only when it has any
	annex   Annex                         // nil until an RWMutex needs one

	yielding atomic.Int32 // calls of Unlock that have given up their P; it is only advice, and changes without the guard
}

// NewRecord returns a record for a lock that has room for one. It may outlive the lock, so rules must
// be allocated apart from the lock, and not point to it.
func NewRecord(rules *Rules, meter *advice.Meter) *Record {
	r := &Record{rules: rules}
	r.gate.Divide(rules.Nodes.Count())
	figures.Born(meter)
	r.adviser.Start(&rules.Rules, meter)
	r.adviser.Observe(meter, advice.Crowd{}, spinpark.Now())
	r.publish(noList)
	return r
}

// crowd returns what the adviser is told of the passive goroutines.
//
//go:norace
func (r *Record) crowd() advice.Crowd {
	parked, firstAwake := r.queue.Len()
	return advice.Crowd{Census: r.gate.Census(), Queued: int32(parked), FirstAwake: firstAwake, Yielding: r.yielding.Load() != 0}
}

// unguard unlocks the guard, after any change to the adviser or the gate.
//
//go:norace
func (r *Record) unguard() {
	r.publish(noList)
	r.guard.Unlock()
}

const noList = -1

// publish updates the advice that a lock with rules of its own reads without the guard. The
// caller is about to join the given list of the gate, or noList.
//
//go:norace
func (r *Record) publish(joining int) {
	if r.rules == &defaultRules || r.rules == nil {
		return
	}
	if !r.rules.Fixed {
		limit := int64(1 + max(step.AdviceOf("places", r.adviser.Limit()-1, 2), 0))
		if limit != r.rules.Limit.Load() {
			r.rules.Limit.Store(limit)
		}
	}
	if r.rules.Nodes != nil {
		r.rules.Nodes.Update(func(list int) bool { return list == joining || r.gate.Len(list) > 0 })
	}
}
