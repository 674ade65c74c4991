// Package rw is gcr.RWMutex. It follows the algorithm of sync.RWMutex:
//
//  1. Writers queue for a mutex. Here that is the base lock, behind the same gate as a gcr.Mutex.
//  2. The writer that wins shuts out new readers, and waits for those that are already inside.
//  3. Its Unlock lets in every reader that is parked behind it, before the next writer can start.
//
// It adds one thing. Readers that contend for the state word count themselves in a cell of
// their own P instead, for as long as that pays. See cells.go and credit.go.
package rw

import (
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A Core is an RWMutex. It holds no pointer, so it may live in any memory.
type Core struct {
	State   step.Uint64
	ID      step.Uint64 // marks the lock's cells; zero until it first uses any
	meter   advice.Meter
	account account
}

// The low bits of the state word are the base lock's. The rest are these:
//
//	shut     New readers must wait. A writer has the lock, or is waiting for readers to leave.
//	blocked  Readers may be parked in the lobby, so Unlock must look there.
//	asleep   The writer is parked, so the last reader to leave must wake it.
//	open     Readers may count themselves in cells.
//	readers  The top 32 bits: a signed count of the read locks that are not in cells.
//
// Only the holder of the base lock changes shut, asleep and open. Everything is in one word so that
// a single step releases the lock, after which its memory may be reused. Package base calls that (Gone).
//
// The other invariants:
//
//	(Count)    Each read lock is counted once, in the word or in a cell. Read locks are alike, so
//	           RUnlock may take one from wherever it finds one. The word is negative only while a
//	           writer is carrying counts to it, so an unlocked lock has no count anywhere.
//	(Shut)     No reader is added to the word while shut is set. So a reader that waits, or gives
//	           up and tries again, never delays the writer.
//	(Withdraw) A reader that has added itself to a cell too late takes its count back from that
//	           cell if it can. The writer may have passed the cell already, and a count taken from
//	           the word would hide a reader that the writer must wait for.
//	(Write)    A writer has the lock once it has set shut, moved the cells' counts into the word,
//	           and seen no readers there.
const (
	shut = base.Kind << iota
	blocked
	asleep
	open

	baseBits = base.Kind - 1 | base.Advisory
	locked   = base.Held | shut

	reader base.State = 1 << 32

	// mostReaders is sync's limit. It leaves room in the count for every cell and every parked reader.
	mostReaders = 1 << 30
)

func readers(s base.State) int32 { return int32(s / reader) }

// address identifies c without keeping it alive.
func (c *Core) address() uintptr { return uintptr(unsafe.Pointer(c)) }

// The methods below make a Core an engine.Lock. The engine sees only the base lock's bits.

func (c *Core) Load() base.State { return c.State.Load() & baseBits }

func (c *Core) CompareAndSwap(old, next base.State) bool {
	for {
		s := c.State.Load()
		if s&baseBits != old {
			return false
		}
		if c.State.CompareAndSwap(s, s&^baseBits|next) {
			return true
		}
	}
}

func (c *Core) Free(s base.State) bool        { return s&base.Held == 0 }
func (c *Core) Enter(s, next base.State) bool { return c.CompareAndSwap(s, next|base.Held) }
func (c *Core) Meter() *advice.Meter          { return &c.meter }
func (c *Core) Record() *engine.Record        { return nil }

// Room says that the lock is Stalled while its holder is parked, waiting for readers. See engine.Stalled.
func (c *Core) Room(s base.State) engine.Room {
	if s&base.Held != 0 && c.State.Load()&asleep != 0 {
		return engine.Stalled
	}
	return engine.RoomOfHeld(s)
}
