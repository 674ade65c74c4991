package runtimehooks

import "sync/atomic"

// A ReaderSema is the semaphore on which the readers of a reader/writer lock wait. It takes four bytes and has no
// pointer. The zero value holds no permit. A wait counts as mutex contention in the runtime's profiles, and is
// not durable under testing/synctest.
//
// Unlike a Sema, it does not hand a permit to the waiter that it wakes. A goroutine that is running
// may take the permit first, and the waiter then parks again.
type ReaderSema struct{ permits uint32 }

// Acquire takes a permit, and parks until there is one. If Linked is set, a goroutine dump shows
// the wait as "sync.RWMutex.RLock".
func (s *ReaderSema) Acquire() { acquireReader(&s.permits) }

// Release adds a permit, and wakes the first waiter. Once the permit is there, it does not touch s again.
func (s *ReaderSema) Release() { releaseReader(&s.permits) }

// HasPermit reports whether a permit is waiting to be taken.
func (s *ReaderSema) HasPermit() bool { return atomic.LoadUint32(&s.permits) != 0 }
