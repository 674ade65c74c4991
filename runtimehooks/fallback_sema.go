//go:build !gc || purego || go1.28

package runtimehooks

import "sync"

// Linked reports whether this build parks on the runtime's own semaphore.
const Linked = false

// A Sema is a counting semaphore whose waiters park in FIFO order. The zero
// value holds no permit. A wait counts as mutex contention in the runtime's
// profiles and is not durable under testing/synctest.
type Sema struct {
	mu         sync.Mutex
	permits    int
	head, tail *sleeper
}

// A sleeper parks on a sync.Mutex that is locked whenever the sleeper is not
// being woken. A channel or a sync.Cond would be durable under synctest.
type sleeper struct {
	gate sync.Mutex
	next *sleeper
}

var sleepers sync.Pool

// Acquire takes a permit, and parks until there is one: ahead of the other
// waiters if front is set.
//
//go:norace
func (s *Sema) Acquire(front bool) {
	s.mu.Lock()
	if s.permits > 0 {
		s.permits--
		s.mu.Unlock()
		return
	}
	me, ok := sleepers.Get().(*sleeper)
	if !ok {
		me = new(sleeper)
		me.gate.Lock()
	}
	switch {
	case s.head == nil:
		s.head, s.tail = me, me
	case front:
		s.head, me.next = me, s.head
	default:
		s.tail.next, s.tail = me, me
	}
	s.mu.Unlock()
	me.gate.Lock()
	sleepers.Put(me)
}

// Release gives a permit to the first waiter. The mutex profile charges the
// caller for that waiter alone.
//
//go:norace
func (s *Sema) Release() {
	s.mu.Lock()
	first := s.head
	if first == nil {
		s.permits++
		s.mu.Unlock()
		return
	}
	s.head, first.next = first.next, nil
	s.mu.Unlock()
	first.gate.Unlock()
}
