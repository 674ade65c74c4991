// Package engine puts the gate in front of the base lock, and asks package advice who should go there.
// Mutex, the writers of RWMutex and Locker all share it. It does not know which of them it is serving.
//
// A Lock that misses its fast path calls [Acquire]. An Unlock that finds base.Wanted calls [Released].
// To follow one waiter, read wait.go. What the options of Wrap change is all in rules.go.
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
	r.gate.Divide(rules.lists())
	figures.Born(meter)
	r.adviser.Start(&rules.Rules, meter)
	r.adviser.Observe(meter, advice.Crowd{}, spinpark.Now())
	r.publish(noList)
	return r
}

// Crowd counts the passive goroutines.
//
//go:norace
func (r *Record) Crowd() advice.Crowd {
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
