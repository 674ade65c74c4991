package gcr

import (
	"context"
	"sync/atomic"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A Mutex is a mutual exclusion lock that keeps its throughput under overload.
// Use it as you would a [sync.Mutex]. The zero value is unlocked, any goroutine may unlock it, and it must
// not be copied after first use. Each Unlock is synchronized before the next successful Lock.
//
// No goroutine waits for ever. A goroutine that has just arrived may get the lock ahead of those that
// wait, but once the first waiter has waited for a millisecond it can reserve the lock. Goroutines that
// lock in a loop take turns, and no more of them are active at once than there are CPUs.
//
// The manual lists every difference from sync's. These two can affect a program. Go's goroutine leak profile
// does not see its waiters. And Unlock may yield, so a goroutine that is pinned by runtime.procPin must not call it.
type Mutex struct {
	memory mutexMemory
}

// core returns the inside of m. Lock and Unlock repeat the conversion, to stay small enough to inline.
func (m *Mutex) core() *mutexCore { return (*mutexCore)(unsafe.Pointer(m)) }

// Lock locks m, and blocks until it can.
func (m *Mutex) Lock() {
	if race.Enabled {
		race.Read(m)
		race.Disable()
	}
	if step.Checked {
		step.Access(&m.core().State, true)
	}
	if !atomic.CompareAndSwapUint32((*uint32)(unsafe.Pointer(m)), 0, uint32(base.Held)) {
		engine.Acquire((*mutexCore)(unsafe.Pointer(m)), nil, true)
	}
	if race.Enabled {
		race.Enable()
		race.Acquire(m)
	}
}

// TryLock locks m if that needs no waiting, and reports whether it did. Like sync's, it may fail
// on a free lock, but only while other goroutines are waiting for it.
func (m *Mutex) TryLock() bool {
	race.Read(m)
	race.Disable()
	ok := m.core().TryLock()
	race.Enable()
	if ok {
		race.Acquire(m)
	}
	return ok
}

// LockContext locks m unless ctx ends first. It returns nil with the lock held,
// or ctx.Err() without it. A context that has already ended never acquires.
// Callers of Lock and LockContext wait in one queue.
func (m *Mutex) LockContext(ctx context.Context) error {
	race.Read(m)
	if err := withContext(ctx, m.core().EnterQuietly, m.core().Wait); err != nil {
		return err
	}
	race.Acquire(m)
	return nil
}

// Unlock unlocks m. It is a fatal error if m is not locked.
func (m *Mutex) Unlock() {
	if race.Enabled {
		race.Read(m)
		race.Release(m)
		race.Disable()
	}
	(*mutexCore)(unsafe.Pointer(m)).Unlock(unlockSlow)
	if race.Enabled {
		race.Enable()
	}
}

// Stats returns a snapshot of m. Locks that share a name share their figures.
//
// A Mutex is too small to hold its figures. It borrows room for them while it is contended, and may lose them
// afterwards. From the first call of Stats or SetName they are kept. At most 16,384 locks that have been
// waited for keep theirs without having a name.
func (m *Mutex) Stats() Stats { return statsOf(figures.ReportOf(m.core().Meter(), nudgeMutex)) }

// SetName labels m in its Stats and in the profiles. [All] then lists the name, and [SetEnabledFor] can
// switch m off. Several locks may share a name, and should if there are many of one kind.
func (m *Mutex) SetName(name string) { figures.SetName(m.core().Meter(), name, nudgeMutex) }
