// Package engine puts the gate in front of the plain lock, and asks for advice on who should
// go there. Every gcr lock shares it, and it knows nothing of which kind it serves.
//
// A Lock that misses its fast path calls [Acquire], and an Unlock that finds plain.Wanted
// calls [Released]. To follow one waiter, read active.go, passive.go and watch.go.
//
// Each answer of package advice passes through step.Advice, where the checker puts its own.
package engine

import (
	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/gcr/internal/gate"
	"github.com/gcrlock/gcrlock/gcr/internal/lifetime"
	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/gcr/internal/plain"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A Lock is what the engine needs of the lock that it serves.
type Lock interface {
	plain.Word

	// Room sizes up the active set, given the word's latest value.
	Room(s plain.State) Room

	// Meter returns the lock's meter, whose address identifies it.
	Meter() *advice.Meter

	// Record returns the lock's own record, or nil if it borrows one when contended.
	Record() *Record
}

// A Room says how a lock's active set compares with its thresholds.
type Room int

const (
	Stalled Room = iota // arrivals must wait, and the holder is itself waiting for parked goroutines
	Full                // arrivals must wait
	Vacant              // an arrival may enter
	Ample               // under fixed thresholds, the watcher may enter too
	Empty               // nobody is in
)

// RoomOfHeld is Lock.Room for a lock whose one place is plain.Held.
func RoomOfHeld(s plain.State) Room {
	if s&plain.Held != 0 {
		return Full
	}
	return Empty
}

// Rules are the settings of a lock that has a record of its own.
type Rules struct {
	advice.Rules

	// Pin, if set, is called as a goroutine goes passive, and its result as it leaves.
	Pin func() (unpin func())

	// Limit is the number of places in the lock, which is never below one. Unless it is
	// Fixed, the engine keeps it at the size that the governor advises.
	Limit step.Int64
}

var defaultRules Rules

// A Record is everything about a contended lock that does not fit in the lock itself. Its methods
// need the guard. Its first cache line has all that a goroutine writes in order to park in the plain
// lock's line, and the whole fits in 512 bytes with the table's own fields, which aligns it.
type Record struct {
	guard                line.Guard
	queue                plain.Queue
	passive, peakPassive int32 // goroutines in queue or gate

	tally   tally
	adviser advice.Adviser
	gate    gate.Gate
	rules   *Rules
	figures *figures.Set    // nil until the lock is waited for or named
	life    *lifetime.Life  // nil unless the record is kept for as long as the lock lives
	nameOff step.Hint[bool] // the switch for the lock's name is off; read without the guard
}

// NewRecord returns a record for a lock that has room for one. It may outlive the lock, so rules must
// be allocated apart from the lock, and not point to it.
func NewRecord(rules *Rules, meter *advice.Meter) *Record {
	r := &Record{rules: rules}
	r.gate.Divide(rules.Nodes.Count())
	r.adviser.Start(&rules.Rules, meter)
	r.adviser.Observe(meter, advice.Crowd{}, spinpark.Now())
	r.publish(noLine)
	return r
}

// crowd returns what the adviser is told of the passive goroutines.
//
//go:norace
func (r *Record) crowd() advice.Crowd {
	queued, headAwake := r.queue.Len()
	return advice.Crowd{Census: r.gate.Census(), Queued: int32(queued), HeadAwake: headAwake}
}

//go:norace
func (r *Record) wakeIf(advised bool) {
	if step.Advice("wake one more", advised) {
		r.gate.WakeOne(&r.guard)
	}
}

//go:norace
func (r *Record) unguard() {
	r.publish(noLine)
	r.guard.Unlock()
}

const noLine = -1

// publish updates the advice that a lock with rules of its own reads without the guard. The
// caller is about to join the given line of the gate.
//
//go:norace
func (r *Record) publish(joining int) {
	if r.rules == &defaultRules || r.rules == nil {
		return
	}
	if !r.rules.Fixed {
		if limit := int64(1 + max(step.AdviceOf("places", r.adviser.Limit()-1, 2), 0)); limit != r.rules.Limit.Load() {
			r.rules.Limit.Store(limit)
		}
	}
	if r.rules.Nodes != nil {
		r.rules.Nodes.Update(func(line int) bool { return line == joining || r.gate.Len(line) > 0 })
	}
}
