package waitlist

import (
	"sync"

	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A List is an Order whose waiters park on the runtime's semaphores. Its owner must guard it.
//
// The counted waiters share one semaphore, because the mutex profile charges a release for everyone who waits
// on the same one. That has a price. A goroutine that is just about to sleep can take the permit that was
// meant for a sleeper, and the runtime then sends the sleeper to the back. So that this cannot go on
// for ever, the list changes to its other semaphore after each Generation of places.
type List struct {
	order Order[waker]
	semas [2]spinpark.Sema
}

// Generation is so long that a list seldom uses both semaphores, which would split its charge in the profile.
const Generation = 1 << 16

func (l *List) semaOf(place uint32) *spinpark.Sema {
	return &l.semas[place/uint32(step.Bound(Generation))%2]
}

// A waker wakes a goroutine that has a ticket.
type waker struct {
	signal *spinpark.Signal // if the goroutine can be cancelled
	sema   spinpark.Sema    // otherwise, so that the mutex profile still sees its wait
}

type ticket = Ticket[waker]

var tickets sync.Pool

// Len returns the number of waiters.
//
//go:norace
func (l *List) Len() int { return l.order.Len() }

// join adds a counted waiter, and returns the semaphore on which it must park.
//
//go:norace
func (l *List) join(front bool) *spinpark.Sema { return l.semaOf(l.order.Add(front)) }

// A Booking is what a goroutine with a ticket needs in order to park.
type Booking struct {
	list   *List
	ticket *ticket
	done   Done
}

// Book adds a waiter with a ticket, whose wake-up no other goroutine can take. done may be nil. The
// waiter must then unlock the guard and call Park.
//
//go:norace
func (l *List) Book(done Done, front bool) Booking {
	t, ok := tickets.Get().(*ticket)
	if !ok {
		t = new(ticket)
	}
	if done != nil {
		t.Wake.signal = spinpark.NewSignal()
	}
	l.order.AddTicket(t, front)
	return Booking{l, t, done}
}

// Park sleeps until the waiter is woken or cancelled, and reports whether it was woken. In either
// case the waiter is then out of the list, and has locked guard.
//
//go:norace
func (b Booking) Park(guard *step.Mutex) (woken bool) {
	wake := &b.ticket.Wake
	if b.done == nil {
		wake.sema.Acquire(false)
	} else {
		race.Enable()
		wake.signal.WaitOr(b.done)
		race.Disable()
	}
	guard.Lock()
	woken = b.list.order.Leave(b.ticket)
	if wake.signal != nil {
		wake.signal.Free()
		wake.signal = nil
	}
	tickets.Put(b.ticket)
	return woken
}

// wakeFirst takes out the first waiter, of which there must be one. If that waiter has a ticket, wakeFirst
// wakes it and returns nil. Otherwise it returns the semaphore that the caller must release.
//
//go:norace
func (l *List) wakeFirst() *spinpark.Sema {
	t, place := l.order.TakeFirst()
	switch {
	case t == nil:
		return l.semaOf(place)
	case t.Wake.signal != nil:
		t.Wake.signal.Send()
	default:
		t.Wake.sema.Release()
	}
	return nil
}
