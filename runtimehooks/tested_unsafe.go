//go:build gc && !purego && !go1.28

package runtimehooks

import _ "unsafe" // for go:linkname

// Linked reports whether this build parks on the runtime's own semaphore.
const Linked = true

//go:linkname semacquire sync.runtime_SemacquireRWMutex
func semacquire(addr *uint32, lifo bool, skipframes int)

//go:linkname semacquireReader sync.runtime_SemacquireRWMutexR
func semacquireReader(addr *uint32, lifo bool, skipframes int)

//go:linkname semrelease sync.runtime_Semrelease
func semrelease(addr *uint32, handoff bool, skipframes int)

//go:linkname fatal sync.fatal
func fatal(s string)

// A Sema is a counting semaphore whose waiters park in FIFO order. The zero
// value holds no permit. A wait counts as mutex contention in the runtime's
// profiles and is not durable under testing/synctest.
type Sema struct{ permits uint32 }

// Acquire takes a permit, and parks until there is one: ahead of the other
// waiters if front is set.
func (s *Sema) Acquire(front bool) { semacquire(&s.permits, front, 1) }

// Release gives a permit to the first waiter, which runs next on this P. The
// mutex profile charges the caller for every waiter of s.
func (s *Sema) Release() {
	// Without a hand-off, a caller that parks next would take its own permit
	// back. A hand-off also yields the P, unless the goroutine is pinned to it.
	procPin()
	semrelease(&s.permits, true, 1)
	procUnpin()
}

func acquireReader(permits *uint32) { semacquireReader(permits, false, 2) }
func releaseReader(permits *uint32) { semrelease(permits, false, 2) }

// Fatal ends the program with msg and a stack trace. It cannot be recovered.
func Fatal(msg string) { fatal(msg) }
