// Package line keeps parked goroutines in order. It knows nothing of turns or of
// state words.
package line

import (
	"sync"

	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A Line is a FIFO of parked goroutines. Its methods need the guard of whatever
// it belongs to.
//
// Plain waiters share a runtime semaphore, because the mutex profile charges a
// release for all who wait on the same one. They are only counted: which of them
// a permit wakes is up to the semaphore. A cancellable waiter must be able to
// leave from the middle, so it is a ticket in a list, which remembers how many
// plain waiters go before it.
//
// A waiter that is just parking can take a permit from a sleeper, which the runtime then sends
// to the back. To bound that, each Generation of places has a semaphore to itself.
type Line struct {
	first          *ticket // of a ring
	joined, served uint32  // plain waiters ever queued, and ever woken
	length         int32
	semas          [2]spinpark.Sema
}

// Generation is so long that a line seldom spans two, which splits its charge in the profile.
const Generation = 1 << 16

// semaOf returns the semaphore of a plain waiter's place.
func (l *Line) semaOf(place uint32) *spinpark.Sema {
	return &l.semas[place/uint32(step.Bound(Generation))%2]
}

// A ticket is the place of a waiter that is cancellable, or parks apart from the others.
type ticket struct {
	prev, next *ticket
	after      uint32 // it is first in line when served reaches this
	woken      bool
	signal     *spinpark.Signal // if it is cancellable
	sema       spinpark.Sema    // if not, so that the profile still sees it
}

var tickets sync.Pool

// A Place is what a goroutine that has joined a line needs in order to park.
type Place struct {
	line   *Line
	ticket *ticket        // nil for a plain waiter
	sema   *spinpark.Sema // nil for a ticket
	done   Done
	front  bool
}

// Join adds a waiter at the back of l, or at the front. The waiter must then drop the guard and
// call Park. One that is apart has a ticket, so that no other can take its wake-up.
//
//go:norace
func (l *Line) Join(done Done, front, apart bool) Place {
	if done != nil || apart {
		return Place{line: l, ticket: l.insert(done, front), done: done}
	}
	return Place{line: l, sema: l.joinPlain(front), front: front}
}

//go:norace
func (l *Line) joinPlain(front bool) *spinpark.Sema {
	if l.length++; front {
		l.served--
		return l.semaOf(l.served)
	}
	l.joined++
	return l.semaOf(l.joined - 1)
}

//go:norace
func (l *Line) insert(done Done, front bool) *ticket {
	t, ok := tickets.Get().(*ticket)
	if !ok {
		t = new(ticket)
	}
	l.length++
	if t.woken = false; done != nil {
		t.signal = spinpark.NewSignal()
	}
	if t.after, t.prev, t.next = l.joined, t, t; l.first != nil {
		t.prev, t.next = l.first.prev, l.first
		t.prev.next, t.next.prev = t, t
	}
	if front {
		t.after = l.served
	}
	if front || l.first == nil {
		l.first = t
	}
	return t
}

//go:norace
func (l *Line) remove(t *ticket) {
	if t.next == t {
		l.first = nil
	} else if l.first == t {
		l.first = t.next
	}
	t.prev.next, t.next.prev = t.next, t.prev
	t.prev, t.next = nil, nil
	l.length--
}

// Plain returns the number of waiters that cannot be cancelled.
//
//go:norace
func (l *Line) Plain() int { return int(l.joined - l.served) }

// wakeFirst takes the first waiter out of l, which must have one. It wakes a ticket, and returns
// the semaphore to release for a plain waiter.
//
//go:norace
func (l *Line) wakeFirst() *spinpark.Sema {
	t := l.first
	if t == nil || t.after != l.served {
		l.served++
		l.length--
		return l.semaOf(l.served - 1)
	}
	l.remove(t)
	if t.woken = true; t.signal != nil {
		t.signal.Send()
	} else {
		t.sema.Release()
	}
	return nil
}

// WakeAll empties l.
//
//go:norace
func (l *Line) WakeAll() Wakeup {
	all := Wakeup{l, l.served, l.joined}
	for l.length > 0 {
		l.wakeFirst()
	}
	return all
}

// A Wakeup is permits owed to a range of plain waiters. Waking can take a system call, so it
// is put off until the guard has been dropped.
type Wakeup struct {
	line     *Line
	from, to uint32
}

// Deliver releases the permits.
func (w Wakeup) Deliver() {
	for place := w.from; place != w.to; place++ {
		w.line.semaOf(place).Release()
	}
}

// Split divides w into all but its last permit, and that one.
func (w Wakeup) Split() (most, last Wakeup) {
	cut := w.to - min(w.to-w.from, 1)
	return Wakeup{w.line, w.from, cut}, Wakeup{w.line, cut, w.to}
}

// Park sleeps until the waiter is woken or cancelled, and reports whether it was
// woken. Either way it is out of the line, and holds guard.
//
//go:norace
func (p Place) Park(guard *step.Mutex) bool {
	t := p.ticket
	switch {
	case t == nil:
		p.sema.Acquire(p.front)
		guard.Lock()
		return true
	case p.done == nil:
		t.sema.Acquire(false)
	default:
		race.Enable()
		t.signal.Wait(p.done)
		race.Disable()
	}
	guard.Lock()
	woken := t.woken
	if !woken {
		p.line.remove(t)
	}
	if t.signal != nil {
		t.signal.Free()
		t.signal = nil
	}
	tickets.Put(t)
	return woken
}

// Wait joins l at the back, drops guard and parks. It reports whether the waiter was woken rather
// than cancelled, and returns without the guard.
//
//go:norace
func (l *Line) Wait(guard *step.Mutex, done Done) (woken bool) {
	if done != nil {
		return l.waitWithTicket(guard, done)
	}
	sema := l.joinPlain(false)
	guard.Unlock()
	sema.Acquire(false)
	return true
}

// waitWithTicket is not inlined, which keeps the frame of a plain waiter small.
//
//go:noinline
//go:norace
func (l *Line) waitWithTicket(guard *step.Mutex, done Done) bool {
	place := l.Join(done, false, false)
	guard.Unlock()
	woken := place.Park(guard)
	guard.Unlock()
	return woken
}

// Len returns the number of waiters.
//
//go:norace
func (l *Line) Len() int { return int(l.length) }
