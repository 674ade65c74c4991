package gcr

import (
	"context"
	"sync"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	rwlock "github.com/gcrlock/gcrlock/gcr/internal/rw"
	"github.com/gcrlock/gcrlock/internal/race"
)

// An RWMutex is a reader/writer lock that replaces a [sync.RWMutex]. The zero value is unlocked,
// any goroutine may release it, and it must not be copied after first use.
//
// It admits readers and writers as sync's does. A writer that waits for readers shuts out new ones, so
// read locks must not be nested. Its Unlock lets in as many readers as are blocked, before the next writer. A running
// reader may take the place of one that has been woken, but at most 1,024 writes pass any reader.
//
// Writers wait for each other as the users of a [Mutex] do. Readers that would slow each other down
// count themselves in a counter for each P, so that reads scale with the number of cores. While they do,
// an unlocked RWMutex does not equal a new one.
type RWMutex struct {
	memory rwlock.Memory
}

// core returns the inside of rw. The fast paths repeat the conversion, to stay small enough to inline.
func (rw *RWMutex) core() *rwlock.Core { return (*rwlock.Core)(unsafe.Pointer(rw)) }

// For the race detector, writers release at the core's State and readers at its Semas.
// Readers acquire only the first, so they are not ordered with each other.

// RLock locks rw for reading.
func (rw *RWMutex) RLock() {
	if race.Enabled {
		race.Read(rw)
		race.Disable()
	}
	(*rwlock.Core)(unsafe.Pointer(rw)).RLock(rwlock.RLockSlow)
	if race.Enabled {
		race.Enable()
		race.Acquire(&rw.core().State)
	}
}

// TryRLock locks rw for reading if that needs no waiting, and reports whether it did.
func (rw *RWMutex) TryRLock() bool {
	race.Read(rw)
	race.Disable()
	ok := rw.core().TryRead()
	race.Enable()
	if ok {
		race.Acquire(&rw.core().State)
	}
	return ok
}

// RLockContext locks rw for reading unless ctx ends first. It returns nil with the
// lock held, or ctx.Err() without it. A context that has already ended never acquires.
func (rw *RWMutex) RLockContext(ctx context.Context) error {
	race.Read(rw)
	if err := withContext(ctx, rw.core().StartRead, rw.core().WaitRead); err != nil {
		return err
	}
	race.Acquire(&rw.core().State)
	return nil
}

// RUnlock undoes one RLock. It is a fatal error if rw is not locked for reading.
func (rw *RWMutex) RUnlock() {
	if race.Enabled {
		race.Read(rw)
		race.Release(&rw.core().Semas)
		race.Disable()
	}
	(*rwlock.Core)(unsafe.Pointer(rw)).RUnlock(rwlock.RUnlockSlow)
	if race.Enabled {
		race.Enable()
	}
}

// Lock locks rw for writing.
func (rw *RWMutex) Lock() {
	if race.Enabled {
		race.Read(rw)
		race.Disable()
	}
	(*rwlock.Core)(unsafe.Pointer(rw)).Lock(rwlock.LockSlow)
	if race.Enabled {
		race.Enable()
		rw.acquiredForWriting()
	}
}

// TryLock locks rw for writing if that needs no waiting, and reports whether it did.
func (rw *RWMutex) TryLock() bool {
	race.Read(rw)
	race.Disable()
	ok := rw.core().TryWrite()
	race.Enable()
	if ok {
		rw.acquiredForWriting()
	}
	return ok
}

// LockContext locks rw for writing unless ctx ends first. It returns nil with the
// lock held, or ctx.Err() without it, having let in the readers that were parked behind it.
// A context that has already ended never acquires.
func (rw *RWMutex) LockContext(ctx context.Context) error {
	race.Read(rw)
	if err := withContext(ctx, rw.core().EnterQuietly, rw.core().WaitWrite); err != nil {
		return err
	}
	rw.acquiredForWriting()
	return nil
}

func (rw *RWMutex) acquiredForWriting() {
	race.Acquire(&rw.core().State)
	race.Acquire(&rw.core().Semas)
}

// Unlock unlocks rw for writing. It is a fatal error if rw is not locked for writing.
func (rw *RWMutex) Unlock() {
	if race.Enabled {
		race.Read(rw)
		race.Release(&rw.core().State)
		race.Disable()
	}
	rw.core().Unlock()
	if race.Enabled {
		race.Enable()
	}
}

// Downgrade turns the caller's write lock into a read lock, which RUnlock must then
// release. No other writer can enter in between, and every reader that was parked gets in.
// It is a fatal error if rw is not locked for writing.
func (rw *RWMutex) Downgrade() {
	race.Read(rw)
	race.Release(&rw.core().State)
	race.Disable()
	rw.core().Downgrade()
	race.Enable()
}

// RLocker returns a [sync.Locker] whose Lock and Unlock call rw.RLock and rw.RUnlock.
func (rw *RWMutex) RLocker() sync.Locker { return (*readLocker)(rw) }

type readLocker RWMutex

func (r *readLocker) Lock()   { (*RWMutex)(r).RLock() }
func (r *readLocker) Unlock() { (*RWMutex)(r).RUnlock() }

// Stats returns a snapshot of rw. See [Mutex.Stats].
func (rw *RWMutex) Stats() Stats { return statsOf(figures.ReportOf(rw.core().Meter(), rwlock.Nudge)) }

// SetName names rw. See [Mutex.SetName].
func (rw *RWMutex) SetName(name string) { figures.SetName(rw.core().Meter(), name, rwlock.Nudge) }
