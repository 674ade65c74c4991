// Package rw is what only gcr.RWMutex needs: readers, and their shards. Writers are
// admitted as the users of a Mutex are, through the same state word.
package rw

import (
	"github.com/gcrlock/gcrlock/gcr/internal/admission"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A Core is an RWMutex. It holds no pointer, so it may live in any memory.
type Core struct {
	State  step.Uint64
	Shard  step.Uint64 // see shards.go
	heat   heat
	grants step.Uint32 // see lobby.go
}

// The fields that an RWMutex adds to admission.State:
//
//	bits   field     meaning
//	3      blocked   some readers are waiting in the lobby
//	4      Draining  the writer is waiting for readers to leave
//	36     Writing   a writer has the lock, or is waiting for it; implies Held
//	37     sharded   some read locks may be counted in shards
//	38-63  readers   the other read locks, and readers that have only just arrived
//
// Invariants:
//
//	(Write)  A writer has the lock once it has set Writing and has then seen, in one
//	         step, no readers, with sharded and Draining clear.
//	(Read)   A reader has the lock once it is counted and has then seen Writing clear
//	         or Draining set. Until then, or until it has withdrawn, it only delays writers.
//	(Tokens) readers plus the lock's shards is never less than the number of read locks
//	         held. Read locks are alike, so RUnlock may take one from any counter, and
//	         readers may be negative while sharded is set.
//
// (Gone) holds too: the step that lets another goroutine in is the last to touch the lock.
const (
	blocked  = admission.KindLow
	Draining = admission.KindLow << 1
	Writing  = admission.KindHigh
	sharded  = admission.KindHigh << 1

	readerShift                 = 38
	Reader      admission.State = 1 << readerShift
	Negative    admission.State = 1 << 63

	// Locked is what a writer sets.
	Locked = admission.Held | Writing
)

func readers(s admission.State) int64 { return int64(s) >> readerShift }

func (c *Core) Word() *step.Uint64      { return &c.State }
func (c *Core) Queue() *admission.Queue { return nil }

// Room says that the lock is Stalled while its holder waits for readers or wakes them.
// They need the Ps that other writers would spin on.
func (c *Core) Room(s admission.State) admission.Room {
	if s&admission.Held != 0 && s&(Writing|Draining) != Writing {
		return admission.Stalled
	}
	return admission.RoomOfHeld(s)
}

func (c *Core) Enter(s admission.State) bool {
	return c.State.CompareAndSwap(s, admission.Entering(s)|Locked)
}
