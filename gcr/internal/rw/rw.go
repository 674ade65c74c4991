// Package rw is what only gcr.RWMutex needs: readers, and their shards. Writers are
// admitted as the users of a Mutex are, through the same state word.
package rw

import (
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/plain"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A Core is an RWMutex. It holds no pointer, so it may live in any memory.
type Core struct {
	State  step.Uint64
	Shard  step.Uint64 // see shards.go
	meter  advice.Meter
	grants step.Uint32 // see lobby.go
}

// The fields that an RWMutex adds to plain.State:
//
//	bits   field     meaning
//	5      blocked   some readers are waiting in the lobby
//	6      Draining  the writer is waiting for readers to leave
//	7-31   passing   when readers began to pass a passive writer; see bar.go
//	34     asleep    that writer is parked, so the last reader must wake it
//	35     Writing   new readers must wait: for the writer that set Held, or else behind a bar
//	36     awaited   some writers are passive
//	37     sharded   some read locks may be counted in shards
//	38-63  readers   the other read locks, and readers that have only just arrived
//
// Invariants:
//
//	(Write)  A writer has the lock from the step that leaves Locked set and Draining clear.
//	         That step sees no readers, and sharded clear.
//	(Read)   A reader has the lock once it is counted and has then seen that no writer has.
//	         Until then, or until it has withdrawn, it only delays writers.
//	(Tokens) readers plus the lock's shards is never less than the number of read locks
//	         held. Read locks are alike, so RUnlock may take one from any counter, and
//	         readers may be negative while sharded is set.
//
// (Gone) holds too: the step that lets another goroutine in is the last to touch the lock.
const (
	blocked  = plain.Kind
	Draining = plain.Kind << 1
	asleep   = plain.State(1) << 34
	Writing  = asleep << 1
	awaited  = Writing << 1
	sharded  = Writing << 2

	readerShift             = 38
	Reader      plain.State = 1 << readerShift
	Negative    plain.State = 1 << 63

	// Locked is what a writer sets.
	Locked = plain.Held | Writing
)

func readers(s plain.State) int64 { return int64(s) >> readerShift }

// written reports whether a writer has the lock (Write).
func written(s plain.State) bool { return s&(Locked|Draining) == Locked }

// Enter makes the caller the writer that is next, or if there are no readers the one that has the lock.
func (c *Core) Enter(s, next plain.State) bool {
	if s >= sharded {
		next |= Draining
	}
	return c.State.CompareAndSwap(s, next|Locked)
}

func (c *Core) Load() plain.State                         { return c.State.Load() }
func (c *Core) CompareAndSwap(old, next plain.State) bool { return c.State.CompareAndSwap(old, next) }
func (c *Core) Free(s plain.State) bool                   { return s&plain.Held == 0 }
func (c *Core) Shared() bool                              { return true }
func (c *Core) Meter() *advice.Meter                      { return &c.meter }
func (c *Core) Record() *engine.Record                    { return nil }

// address identifies c without keeping it alive.
func (c *Core) address() uintptr { return uintptr(unsafe.Pointer(c)) }

// fewReaders take less time to come and go than a head takes to wake and park again.
const fewReaders = 2

// Room says that the lock is Stalled while its holder waits for readers or wakes them.
// They need the Ps that other writers would spin on.
func (c *Core) Room(s plain.State) engine.Room {
	switch {
	case s&plain.Held == 0 || written(s):
		return engine.RoomOfHeld(s)
	case readers(s) > fewReaders:
		return engine.Thronged
	}
	return engine.Stalled
}
