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

	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A List is the waiters of one Cond. Get it from State.List.
type List struct {
	plain step.Cond
	user  *sync.Locker // the lock that waiters hold

	// waiting counts the plain waiters that have not been signalled, and above them the
	// tickets. A Signal or a Broadcast takes effect in one step on it.
	//
	//	(Order)   Plain waiters take their places and are counted in the same order, under
	//	          the guard. So n calls of plain.Signal wake the n that were counted first.
	//	(Tickets) While there is a ticket, waiting changes only under the guard.
	waiting step.Uint64

	guard       step.Mutex
	first, last *ticket
	served      uint32 // plain waiters that were signalled while there was a ticket
}

const oneTicket = 1 << 32

type ticket struct {
	prev, next *ticket
	after      uint32        // it is first in line when served reaches this
	wake       chan struct{} // closed, and then nil, when it is signalled
}

// A hook is what the sync.Cond takes for its lock. It is unlocked once a waiter has its
// place there, so a Signal that counts the waiter is sure to wake it.
type hook List

//go:norace
func (h *hook) Unlock() {
	h.waiting.Add(1)
	h.guard.Unlock()
	race.Enable()
	(*h.user).Unlock()
	race.Disable()
}

//go:norace
func (h *hook) Lock() {
	race.Enable()
	(*h.user).Lock()
	race.Disable()
}

// Wait unlocks the user's lock, waits for a signal and locks it again.
//
//go:norace
func (l *List) Wait() {
	l.guard.Lock() // (Order)
	l.plain.Wait()
}

// WaitOr is Wait that also ends when done is closed. It reports whether it was signalled.
//
//go:norace
func (l *List) WaitOr(done line.Done) (signalled bool) {
	wake := make(chan struct{}) // new each time, so that it belongs to the caller's synctest bubble
	t := &ticket{wake: wake}
	l.guard.Lock()
	t.after, t.prev = l.served+uint32(l.waiting.Add(oneTicket)), l.last
	*l.linkAfter(t.prev), l.last = t, t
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
	l.waiting.Add(^uint64(oneTicket - 1))
}

//go:norace
func (l *List) wakeFirstTicket() {
	t := l.first
	l.remove(t)
	close(t.wake)
	t.wake = nil
}

// wake wakes the first most waiters. It wakes each itself, as sync's Broadcast does: under
// testing/synctest, a waiter may have no right to wake the next.
//
//go:norace
func (l *List) wake(most uint32) {
	n, ok := l.claimPlain(most)
	if !ok {
		n = l.claimAmongTickets(most)
	}
	for range n {
		l.plain.Signal()
	}
}

// claimPlain counts up to most plain waiters as signalled, unless there is a ticket.
func (l *List) claimPlain(most uint32) (n uint32, ok bool) {
	for waiting := l.waiting.Load(); waiting < oneTicket; waiting = l.waiting.Load() {
		if n = min(uint32(waiting), most); n == 0 || l.waiting.CompareAndSwap(waiting, waiting-uint64(n)) {
			return n, true
		}
	}
	return 0, false
}

// claimAmongTickets takes the first most waiters. It wakes the tickets among them, and returns
// the number of the others. Nobody can begin another wait meanwhile.
//
//go:norace
func (l *List) claimAmongTickets(most uint32) (n uint32) {
	l.guard.Lock()
	defer l.guard.Unlock()
	for ; most > 0 && l.first != nil; most-- {
		if l.first.after == l.served {
			l.wakeFirstTicket()
		} else {
			l.waiting.Add(^uint64(0))
			l.served, n = l.served+1, n+1
		}
	}
	rest, _ := l.claimPlain(most)
	return n + rest
}
