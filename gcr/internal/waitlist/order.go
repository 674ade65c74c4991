// Package waitlist keeps parked goroutines in the order in which they came. The gate, the wait queue and Cond use it.
// It knows nothing of turns or of state words.
//
// An [Order] remembers who comes next. A [List] adds a way to park and to wake, and a [Guard] protects lists.
package waitlist

// An Order is a first-in, first-out queue of waiters. It parks nobody. Its owner must guard it.
//
// Most waiters are only counted, because the runtime keeps them in order for us, on a semaphore or in a
// sync.Cond. Each counted waiter has a place, which is its number in that count. A waiter that can be cancelled
// must be able to leave from the middle. So it gets a Ticket, which remembers how many counted waiters
// go before it. W is whatever the owner needs in order to wake a ticket's goroutine.
type Order[W any] struct {
	first          *Ticket[W] // the tickets form a ring
	joined, served uint32     // how many counted waiters have ever joined, and ever been taken out
	length         int32
}

// A Ticket is the position of one waiter in an Order.
type Ticket[W any] struct {
	prev, next *Ticket[W] // nil while it is in no Order
	after      uint32     // it is first when served reaches this
	Wake       W
}

// Len returns the number of waiters.
//
//go:norace
func (o *Order[W]) Len() int { return int(o.length) }

// FirstTicket returns the first waiter that has a ticket, or nil.
//
//go:norace
func (o *Order[W]) FirstTicket() *Ticket[W] { return o.first }

// Add adds a counted waiter at the back, or at the front, and returns its place.
//
//go:norace
func (o *Order[W]) Add(front bool) (place uint32) {
	o.length++
	if front {
		o.served--
		return o.served
	}
	o.joined++
	return o.joined - 1
}

// AddTicket adds t at the back, or at the front.
//
//go:norace
func (o *Order[W]) AddTicket(t *Ticket[W], front bool) {
	o.length++
	t.after, t.prev, t.next = o.joined, t, t
	if o.first != nil {
		t.prev, t.next = o.first.prev, o.first
		t.prev.next, t.next.prev = t, t
	}
	if front {
		t.after = o.served
	}
	if front || o.first == nil {
		o.first = t
	}
}

// TakeFirst takes out the first waiter, of which there must be one. It returns that waiter's ticket, or nil
// and its place if it has no ticket.
//
//go:norace
func (o *Order[W]) TakeFirst() (t *Ticket[W], place uint32) {
	t = o.first
	if t != nil && t.after == o.served {
		o.Leave(t)
		return t, 0
	}
	o.served++
	o.length--
	return nil, o.served - 1
}

// Leave takes t out, unless TakeFirst has done so already. It reports whether TakeFirst had.
//
//go:norace
func (o *Order[W]) Leave(t *Ticket[W]) (wasTaken bool) {
	if t.next == nil {
		return true
	}
	if t.next == t {
		o.first = nil
	} else if o.first == t {
		o.first = t.next
	}
	t.prev.next, t.next.prev = t.next, t.prev
	t.prev, t.next = nil, nil
	o.length--
	return false
}
