package gcr

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// An RWMutex is a reader/writer lock that replaces a [sync.RWMutex] and keeps every
// promise of one. The zero value is unlocked, any goroutine may release it, and it
// must not be copied after first use.
//
// A writer that waits for readers holds back new ones, so read locks must not be
// nested. Readers that were held back get in when that writer unlocks.
//
// Writers are restricted as those of a [Mutex] are. Readers that collide with each
// other move to a counter for each P, until the next write.
type RWMutex struct {
	w      Mutex // held by the one writer that may set writing
	state  step.Uint64
	shards atomic.Pointer[shards]
}

// The fields of an RWMutex's state word:
//
//	bits   field     meaning
//	0-29   readers   read locks that are not counted in a shard
//	30     writing   a writer has the lock, or is waiting for readers to leave
//	31     sharded   shards may be open
//	32     blocked   readers may be parked until writing clears
//	33     draining  the writer is parked until readers is zero
//	34-37  clashes   collisions among readers since the last write
//	40-63  count     read unlocks since the last write, modulo 2^24
//
// sharded, blocked and draining change only under the guard of w's queue.
//
//	(Write)  A writer has the lock once it has set writing and has then seen
//	         sharded clear and readers zero. Only its own Unlock adds to readers
//	         after that.
//	(Shard)  A shard is open only while sharded is set, and sharded is set only
//	         while writing is clear.
//	(Tokens) readers plus the open shards is the number of read locks held. Read
//	         locks are alike, so RUnlock may take one from any counter.
//
// (Gone) holds too: the step that lets another goroutine in is the last to touch rw.
const (
	readersMask state = 1<<30 - 1
	writing     state = 1 << 30
	sharded     state = 1 << 31
	blocked     state = 1 << 32
	draining    state = 1 << 33
	clashUnit   state = 1 << 34
	clashMask   state = 15 * clashUnit

	sinceWrite = clashMask | countMask<<countShift
)

// For the race detector, writers release at &rw.w and readers at &rw.state.
// Readers acquire only the first, so they are not ordered with each other.

// RLock locks rw for reading.
func (rw *RWMutex) RLock() {
	race.Read(rw)
	race.Disable()
	switch s := rw.state.Load(); {
	case s&(writing|sharded) == 0 && rw.state.CompareAndSwap(s, s+1):
	case s&(writing|sharded) == sharded && rw.shards.Load().of(spinpark.Proc()).enter():
	default:
		rw.rlockSlow(context.Background(), s)
	}
	race.Enable()
	race.Acquire(&rw.w)
}

// TryRLock locks rw for reading if that needs no waiting, and reports whether it did.
func (rw *RWMutex) TryRLock() bool {
	race.Read(rw)
	race.Disable()
	ok := rw.tryRead(rw.state.Load(), false)
	race.Enable()
	if ok {
		race.Acquire(&rw.w)
	}
	return ok
}

// RLockContext locks rw for reading unless ctx ends first. It returns nil with the
// lock held, or ctx.Err() without it. A context that has already ended never acquires.
func (rw *RWMutex) RLockContext(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	race.Read(rw)
	race.Disable()
	ok := rw.tryRead(rw.state.Load(), false) || rw.rlockSlow(ctx, writing)
	race.Enable()
	if !ok {
		return ctx.Err()
	}
	race.Acquire(&rw.w)
	return nil
}

// RUnlock undoes one RLock. It is a fatal error if rw is not locked for reading.
func (rw *RWMutex) RUnlock() {
	race.Read(rw)
	race.Release(&rw.state)
	race.Disable()
	switch s := rw.state.Load(); {
	case s&(sharded|draining) == 0 && s&readersMask != 0 && rw.state.CompareAndSwap(s, s+countUnit-1):
	case s&sharded != 0 && rw.shards.Load().of(spinpark.Proc()).leave():
	default:
		rw.runlockSlow()
	}
	race.Enable()
}

// Lock locks rw for writing.
func (rw *RWMutex) Lock() {
	race.Read(rw)
	race.Disable()
	ws, s := rw.w.state.Load()&^divertsLock, rw.state.Load()&sinceWrite
	if !rw.w.state.CompareAndSwap(ws, ws+held) {
		rw.write(context.Background())
	} else if !rw.state.CompareAndSwap(s, writing) {
		rw.shutOutReaders(context.Background())
	}
	race.Enable()
	rw.acquiredForWriting()
}

// TryLock locks rw for writing if that needs no waiting, and reports whether it did.
func (rw *RWMutex) TryLock() bool {
	race.Read(rw)
	race.Disable()
	ok := rw.tryWrite()
	race.Enable()
	if ok {
		rw.acquiredForWriting()
	}
	return ok
}

// LockContext locks rw for writing unless ctx ends first. It returns nil with the
// lock held, or ctx.Err() without it, having let in the readers that it held back.
// A context that has already ended never acquires.
func (rw *RWMutex) LockContext(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	race.Read(rw)
	race.Disable()
	ok := rw.write(ctx)
	race.Enable()
	if !ok {
		return ctx.Err()
	}
	rw.acquiredForWriting()
	return nil
}

func (rw *RWMutex) acquiredForWriting() {
	race.Acquire(&rw.w)
	race.Acquire(&rw.state)
}

// Unlock unlocks rw for writing. It is a fatal error if rw is not locked for writing.
func (rw *RWMutex) Unlock() {
	race.Read(rw)
	race.Release(&rw.w)
	race.Disable()
	s := rw.state.Load()
	if s&(writing|readersMask) != writing {
		fatal("gcr: Unlock of unlocked RWMutex")
	}
	rw.endWrite(s)
	race.Enable()
}

// RLocker returns a [sync.Locker] whose Lock and Unlock call rw.RLock and rw.RUnlock.
func (rw *RWMutex) RLocker() sync.Locker { return (*readLocker)(rw) }

type readLocker RWMutex

func (r *readLocker) Lock()   { (*RWMutex)(r).RLock() }
func (r *readLocker) Unlock() { (*RWMutex)(r).RUnlock() }

// Stats returns a snapshot of how rw restricts its writers. See [Mutex.Stats].
func (rw *RWMutex) Stats() Stats { return rw.w.Stats() }

// SetName labels rw in its Stats and in the restriction profile.
func (rw *RWMutex) SetName(name string) { rw.w.SetName(name) }
