// Package cond is the list of waiters behind gcr.Cond.
//
// Plain waiters park on a sync.Cond, which keeps them in order, and are only counted
// here. A cancellable waiter must be able to leave from the middle, so it is a ticket in
// a list, which remembers how many plain waiters go before it.
//
// Every method expects the race detector to be disabled.
package cond

import (
	"sync"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A List is ready as a zero value.
type List struct {
	self  step.Uint64 // its own address, once it has been used
	plain step.Cond
	user  *sync.Locker // the lock that waiters hold

	// Plain waiters that have ever joined, and that have ever been signalled. Of the
	// latter, deferred are still asleep.
	//
	//	(Chain) While deferred is not zero, some goroutine is on its way to call passOn.
	joined, signalled, deferred step.Uint64

	guard       step.Mutex
	tickets     step.Uint64 // the length of the list
	first, last *ticket
}

type ticket struct {
	prev, next *ticket
	after      uint64        // it is first in line when signalled reaches this
	wake       chan struct{} // closed, and then nil, when it is signalled
}

// Use prepares l on its first use, and panics if l is a copy of a list that was in use.
// The message is sync's, which programs and Go's own tests may expect.
//
//go:norace
func (l *List) Use(user *sync.Locker) {
	if address := uint64(uintptr(unsafe.Pointer(l))); l.self.Load() != address {
		l.prepare(address, user)
	}
}

//go:norace
func (l *List) prepare(address uint64, user *sync.Locker) {
	if self := l.self.Load(); self != 0 && self != address {
		race.Enable()
		panic("sync.Cond is copied")
	}
	l.guard.Lock()
	if l.self.Load() == 0 {
		l.user, l.plain.L = user, (*hook)(l)
		l.self.Store(address)
	}
	l.guard.Unlock()
}

// A hook is what the sync.Cond takes for its lock. It is unlocked once a waiter has its
// place there, so a Signal that counts the waiter is sure to wake it.
type hook List

//go:norace
func (h *hook) Unlock() {
	h.joined.Add(1)
	race.Enable()
	(*h.user).Unlock()
	race.Disable()
}

//go:norace
func (h *hook) Lock() {
	race.Enable()
	(*h.user).Lock()
	race.Disable()
	(*List)(h).passOn()
}

// Wait unlocks the user's lock, waits for a signal and locks it again.
//
//go:norace
func (l *List) Wait() { l.plain.Wait() }

// WaitOr is Wait that also ends when done is closed. It reports whether it was signalled.
//
//go:norace
func (l *List) WaitOr(done line.Done) (signalled bool) {
	wake := make(chan struct{}) // new each time, so that it belongs to the caller's synctest bubble
	t := &ticket{wake: wake}
	l.guard.Lock()
	t.after, t.prev = l.joined.Load(), l.last
	*l.linkAfter(t.prev), l.last = t, t
	l.tickets.Add(1)
	l.guard.Unlock()

	race.Enable()
	(*l.user).Unlock()
	race.Disable()
	step.Either(wake, done)

	l.guard.Lock()
	if signalled = t.wake == nil; !signalled {
		l.remove(t)
	}
	l.guard.Unlock()
	race.Enable()
	(*l.user).Lock()
	race.Disable()
	return signalled
}

// linkAfter returns the pointer that leads on from t, or into the list if t is nil.
//
//go:norace
func (l *List) linkAfter(t *ticket) **ticket {
	if t == nil {
		return &l.first
	}
	return &t.next
}

//go:norace
func (l *List) remove(t *ticket) {
	if *l.linkAfter(t.prev) = t.next; t.next == nil {
		l.last = t.prev
	} else {
		t.next.prev = t.prev
	}
	l.tickets.Add(^uint64(0))
}

//go:norace
func (l *List) wakeFirstTicket() {
	t := l.first
	l.remove(t)
	close(t.wake)
	t.wake = nil
}

// Signal wakes the waiter that has waited longest, if there is one.
//
//go:norace
func (l *List) Signal() {
	if l.tickets.Load() == 0 {
		l.signalPlain()
		return
	}
	l.guard.Lock()
	ticketFirst := l.first != nil && int64(l.first.after-l.signalled.Load()) <= 0
	if (ticketFirst || !l.signalPlain()) && l.first != nil {
		l.wakeFirstTicket()
	}
	l.guard.Unlock()
}

// claim counts up to most plain waiters as signalled, and returns how many.
func (l *List) claim(most uint64) uint64 {
	for {
		signalled := l.signalled.Load()
		n := min(l.joined.Load()-signalled, most)
		if n == 0 || l.signalled.CompareAndSwap(signalled, signalled+n) {
			return n
		}
	}
}

//go:norace
func (l *List) signalPlain() bool {
	if l.claim(1) == 0 {
		return false
	}
	l.plain.Signal()
	return true
}

// Broadcast signals every waiter. If they need an exclusive lock, a herd would only park
// again, so with inTurn set each plain waiter wakes the next once it has the lock.
//
//go:norace
func (l *List) Broadcast(inTurn bool) {
	switch n := l.claim(^uint64(0)); {
	case n > 1 && inTurn:
		if l.deferred.Add(n) == n { // (Chain)
			l.passOn()
		}
	default:
		for range n {
			l.plain.Signal()
		}
	}
	if l.tickets.Load() != 0 {
		l.guard.Lock()
		for l.first != nil {
			l.wakeFirstTicket()
		}
		l.guard.Unlock()
	}
}

// passOn wakes one of the waiters that a Broadcast left asleep.
//
//go:norace
func (l *List) passOn() {
	for n := l.deferred.Load(); n != 0; n = l.deferred.Load() {
		if l.deferred.CompareAndSwap(n, n-1) {
			l.plain.Signal()
			return
		}
	}
}

// Waiting returns how many waiters have not been signalled.
func (l *List) Waiting() int { return int(l.tickets.Load() - l.signalled.Load() + l.joined.Load()) }
