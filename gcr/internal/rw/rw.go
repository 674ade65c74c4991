// Package rw is gcr.RWMutex. It takes the steps of sync.RWMutex:
//
//  1. A read lock is one addition to the state word, and so is its release.
//  2. Writers queue for a mutex. Here that is the base lock, behind the same gate as a gcr.Mutex.
//  3. The writer that wins shuts out new readers, and waits for those that are already inside.
//  4. A reader that is shut out sleeps on a semaphore in the lock. Unlock counts every sleeper as
//     inside, and leaves a permit for each.
//
// On top of that, readers that contend for the state word count themselves in a cell of their own P
// instead, for as long as that pays. See cells.go and credit.go.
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
	State step.Uint64
	Semas [2]step.ReaderSema // the word's phase picks the one on which readers go to sleep

	// The rest is hints. Any values are safe.
	meter     advice.Meter
	wakings   uint16           // twice the writes that have woken sleepers, plus the flag briskly; only a writer sets it
	credit    step.Loose[int8] // see credit.go
	usesCells bool             // a copy of open, which the fast paths can read before they write to the word
}

// The state word has the base lock's flags, and these:
//
//	shut      New readers must wait. A writer has the lock, or is waiting for readers to leave.
//	asleep    The writer has parked, and has not run since.
//	wakeMe    The writer is parked, so whoever brings the count of readers to zero must wake it.
//	listed    Readers may be waiting in the lobby's list, so Unlock must look there.
//	open      Readers may count themselves in cells.
//	phase     Which of the two semaphores is in use.
//	sleepers  21 bits: the readers that are shut out, and wait on that semaphore.
//	readers   The top 31 bits: a signed count of the read locks that are not in cells.
//
// Only the holder of the base lock changes shut, asleep, open and phase. Everything is in one word so that
// a single step releases the lock, after which its memory may be reused. Package base calls that (Gone).
//
// The other invariants:
//
//	(Count)    Each read lock is counted once, in the word or in a cell. Read locks are alike, so RUnlock
//	           may take one from wherever it finds one. The word can be negative only while it is open.
//	(Shut)     A reader that adds itself while shut is set has no read lock. It takes its count out again
//	           without waiting for anybody, and it adds itself at most twice in one call.
//	(Withdraw) A reader that has added itself to a cell too late takes its count back from that
//	           cell if it can. The writer may have passed the cell already, and a count taken from
//	           the word would hide a reader that the writer must wait for.
//	(Write)    A writer has the lock once it has set shut and moved the cells' counts into the word, and
//	           the count of readers has then been zero.
//	(Permits)  Each permit is a read lock that is counted already. A semaphore has as many goroutines as
//	           permits, plus the sleepers if it is in use. So a sleeper may take the permit of a reader
//	           that has been woken and has no P yet, and that reader then sleeps in its place.
//	(Passed)   A firm release changes the phase, so that no later reader can take one of its permits. The
//	           phase changes only to a semaphore whose permits have all been taken, as they are after a write.
//	           One write in firmEvery that wakes sleepers is firm, so no more than that pass one reader.
const (
	shut = base.Kind << iota
	asleep
	wakeMe
	listed
	open

	phase   = base.Timed << 1
	sleeper = phase << 1
	reader  = base.State(1) << readersAt

	readersAt = 33

	baseBits = base.Kind - 1 | base.Advisory
	locked   = base.Held | shut
	sleepers = reader - sleeper
	negative = base.State(1) << 63

	mostReaders = 1 << 30 // as in sync
)

func readers(s base.State) int32    { return int32(int64(s) >> readersAt) }
func sleepersIn(s base.State) int32 { return int32(s & sleepers / sleeper) }

func (c *Core) sema(s base.State) *step.ReaderSema { return &c.Semas[s/phase%2] }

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

// Nudge is a figures.Nudge.
func Nudge(m *advice.Meter) {
	base.Advise((*Core)(unsafe.Add(unsafe.Pointer(m), -int(unsafe.Offsetof(Core{}.meter)))), base.Losing)
}

// Room says that the lock is Stalled while its holder is parked, waiting for readers. See engine.Stalled.
func (c *Core) Room(s base.State) engine.Room {
	if s&base.Held != 0 && c.State.Load()&asleep != 0 {
		return engine.Stalled
	}
	return engine.RoomOfHeld(s)
}
