// Package cond holds the waiters of a gcr.Cond.
//
// A waitlist.Order remembers who comes next. Waiters that cannot be cancelled park on a sync.Cond, so that
// testing/synctest and the profiles treat them as they treat sync's. The others each park on a channel.
//
// Every method expects the race detector to be disabled.
package cond

import (
	"sync"

	"github.com/gcrlock/gcrlock/gcr/internal/waitlist"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A List is the waiters of one Cond. Get it from State.List.
//
// It keeps one invariant:
//
//	(Order) A counted waiter takes its place in parked and in order during one hold of the guard.
//	        So n calls of parked.Signal wake the n counted waiters that came first.
type List struct {
	parked step.Cond
	user   *sync.Locker // the lock that waiters hold

	guard step.Mutex
	order waitlist.Order[chan struct{}]
	busy  step.Uint64 // zero only while order is empty, so that a Signal with no waiter needs no guard
}

// A hook is what the sync.Cond takes for its lock. The sync.Cond unlocks it once a waiter has its
// place there, so a Signal that finds the waiter in the order is sure to wake it.
type hook List

//go:norace
func (h *hook) Unlock() {
	h.order.Add(false)
	(*List)(h).finishJoining()
}

//go:norace
func (h *hook) Lock() { (*List)(h).lockUser() }

// finishJoining unlocks the guard and then the user's lock, for a waiter that has just joined the order.
//
//go:norace
func (l *List) finishJoining() {
	if l.busy.Load() == 0 {
		l.busy.Store(1)
	}
	l.guard.Unlock()
	race.Enable()
	(*l.user).Unlock()
	race.Disable()
}

//go:norace
func (l *List) lockUser() {
	race.Enable()
	(*l.user).Lock()
	race.Disable()
}

// Wait unlocks the user's lock, waits for a signal and locks it again.
//
//go:norace
func (l *List) Wait() {
	l.guard.Lock() // the hook unlocks it (Order)
	l.parked.Wait()
}

// WaitOr is Wait that also ends when done is closed. It reports whether the caller was signalled.
//
//go:norace
func (l *List) WaitOr(done waitlist.Done) (signalled bool) {
	// The channel is new each time, so that it belongs to the caller's synctest bubble.
	t := &waitlist.Ticket[chan struct{}]{Wake: make(chan struct{})}
	l.guard.Lock()
	l.order.AddTicket(t, false)
	l.finishJoining()

	step.Either(t.Wake, done)

	l.guard.Lock()
	signalled = l.order.Leave(t)
	l.guard.Unlock()
	l.lockUser()
	return signalled
}

// wake wakes up to most waiters, from the front. It wakes each of them itself, as sync's Broadcast does,
// because under testing/synctest one waiter may have no right to wake the next.
//
//go:norace
func (l *List) wake(most int) {
	if l.busy.Load() == 0 {
		return
	}
	counted := 0
	l.guard.Lock()
	if l.order.Len() == 0 {
		l.busy.Store(0)
	}
	for range min(most, l.order.Len()) {
		t, _ := l.order.TakeFirst()
		if t == nil {
			counted++
		} else {
			close(t.Wake)
		}
	}
	l.guard.Unlock()
	for range counted {
		l.parked.Signal()
	}
}
