package gcr

import (
	"context"
	"sync/atomic"
	"unsafe"

	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A Mutex is a mutual exclusion lock that keeps its throughput under overload.
// It replaces a [sync.Mutex] and keeps every promise of one: the zero value is
// unlocked, any goroutine may unlock it, each Unlock is synchronized before the
// next successful Lock, and it must not be copied after first use.
//
// When goroutines keep colliding on it, a few stay active and the rest park in
// a queue. The two groups trade places in turns, so that none starves.
type Mutex struct {
	state step.Uint64
}

// Lock locks m, and blocks until it can.
func (m *Mutex) Lock() {
	if race.Enabled {
		race.Read(m)
		race.Disable()
	}
	// This is m.state's Load and CompareAndSwap, spelled so that Lock inlines.
	if step.Checked {
		step.Point()
	}
	s := atomic.LoadUint64((*uint64)(unsafe.Pointer(m))) &^ divertsLock
	if step.Checked {
		step.Point()
	}
	if !atomic.CompareAndSwapUint64((*uint64)(unsafe.Pointer(m)), s, s+held) {
		m.lockSlow()
	}
	if race.Enabled {
		race.Enable()
		race.Acquire(m)
	}
}

//go:noinline
func (m *Mutex) lockSlow() {
	if !m.enterQuietly() {
		acquire(context.Background(), (*mutexSet)(m))
	}
}

// enterQuietly takes m if it is free and no other goroutine has a claim on it.
func (m *Mutex) enterQuietly() bool {
	s := m.state.Load()
	return s&(divertsLock&^due) == 0 && m.state.CompareAndSwap(s, s&^due|held)
}

// TryLock locks m if that needs no waiting, and reports whether it did.
func (m *Mutex) TryLock() bool {
	race.Read(m)
	race.Disable()
	ok := m.tryEnter()
	race.Enable()
	if ok {
		race.Acquire(m)
	}
	return ok
}

func (m *Mutex) tryEnter() bool {
	for {
		s := m.state.Load()
		if s&(held|reserved) != 0 {
			return false
		}
		if m.state.CompareAndSwap(s, s&^due|held) {
			return true
		}
	}
}

// LockContext locks m unless ctx ends first. It returns nil with the lock held,
// or ctx.Err() without it. A context that has already ended never acquires.
// Callers of Lock and LockContext wait in one queue.
func (m *Mutex) LockContext(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	race.Read(m)
	race.Disable()
	ok := m.enterQuietly() || acquire(ctx, (*mutexSet)(m))
	race.Enable()
	if !ok {
		return ctx.Err()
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
	if s := m.state.Add(oneRelease - held); s&divertsUnlock != 0 {
		m.unlockSlow(s)
	}
	if race.Enabled {
		race.Enable()
	}
}

//go:noinline
func (m *Mutex) unlockSlow(s state) {
	if s&held != 0 {
		fatal("gcr: unlock of unlocked mutex")
	}
	released((*mutexSet)(m), s)
}

func (m *Mutex) lockQueue() *queue { return table.lock(&m.state) }

// mutexSet is a Mutex as an activeSet. Its one place is the lock itself.
type mutexSet Mutex

func (m *mutexSet) word() *step.Uint64       { return &m.state }
func (m *mutexSet) enter(s, next state) bool { return m.state.CompareAndSwap(s, next|held) }
func (m *mutexSet) progress(s state) uint64  { return countOf(s) }
func (m *mutexSet) lockQueue() *queue        { return (*Mutex)(m).lockQueue() }
func (m *mutexSet) peekQueue(s state) *queue { return table.peek(handleOf(s)) }

func (m *mutexSet) room(s state) room {
	if s&held != 0 {
		return full
	}
	return empty
}
