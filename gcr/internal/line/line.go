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
// Plain waiters share one runtime semaphore, because the mutex profile charges a
// release for all who wait on the same one. They are only counted: which of them
// a permit wakes is up to the semaphore. A cancellable waiter must be able to
// leave from the middle, so it is a ticket in a list, which remembers how many
// plain waiters go before it.
type Line struct {
	sema           spinpark.Sema
	joined, served uint32 // plain waiters ever queued, and ever woken
	length         int32
	first, last    *ticket
}

// A ticket is a cancellable waiter's place in a line.
type ticket struct {
	prev, next *ticket
	after      uint32 // it is first in line when served reaches this
	woken      bool
	signal     *spinpark.Signal
}

var tickets sync.Pool

// A Place is what a goroutine that has joined a line needs in order to park.
type Place struct {
	line   *Line
	ticket *ticket // nil for a plain waiter
	done   Done
	front  bool
}

// Join adds a waiter at the back of l, or at the front. The waiter must then drop
// the guard and call Park.
//
//go:norace
func (l *Line) Join(done Done, front bool) Place {
	if done != nil {
		return Place{line: l, ticket: l.insert(front), done: done}
	}
	l.joinPlain(front)
	return Place{line: l, front: front}
}

//go:norace
func (l *Line) joinPlain(front bool) {
	if l.length++; front {
		l.served--
	} else {
		l.joined++
	}
}

//go:norace
func (l *Line) insert(front bool) *ticket {
	t, ok := tickets.Get().(*ticket)
	if !ok {
		t = new(ticket)
	}
	l.length++
	t.signal, t.woken = spinpark.NewSignal(), false
	if front {
		t.after, t.next = l.served, l.first
	} else {
		t.after, t.prev = l.joined, l.last
	}
	*l.linkAfter(t.prev), *l.linkBefore(t.next) = t, t
	return t
}

//go:norace
func (l *Line) remove(t *ticket) {
	*l.linkAfter(t.prev), *l.linkBefore(t.next) = t.next, t.prev
	t.prev, t.next = nil, nil
	l.length--
}

// linkAfter returns the pointer that leads on from t, or into the list if t is nil.
func (l *Line) linkAfter(t *ticket) **ticket {
	if t == nil {
		return &l.first
	}
	return &t.next
}

// linkBefore is the mirror image of linkAfter.
func (l *Line) linkBefore(t *ticket) **ticket {
	if t == nil {
		return &l.last
	}
	return &t.prev
}

// Plain returns the number of waiters that cannot be cancelled.
//
//go:norace
func (l *Line) Plain() int { return int(l.joined - l.served) }

// WakeFirst takes the first waiter out of l, which must have one.
//
//go:norace
func (l *Line) WakeFirst() Wakeup {
	if t := l.first; t != nil && t.after == l.served {
		l.remove(t)
		t.woken = true
		t.signal.Send()
		return Wakeup{}
	}
	l.served++
	l.length--
	return Wakeup{&l.sema, 1}
}

// WakeAll empties l.
//
//go:norace
func (l *Line) WakeAll() Wakeup {
	all := Wakeup{sema: &l.sema}
	for l.length > 0 {
		all.permits += l.WakeFirst().permits
	}
	return all
}

// A Wakeup is permits owed to plain waiters. Waking can take a system call, so it
// is put off until the guard has been dropped.
type Wakeup struct {
	sema    *spinpark.Sema
	permits int
}

// Deliver releases the permits.
func (w Wakeup) Deliver() {
	for range w.permits {
		w.sema.Release()
	}
}

// Park sleeps until the waiter is woken or cancelled, and reports whether it was
// woken. Either way it is out of the line, and holds guard.
//
//go:norace
func (p Place) Park(guard *step.Mutex) bool {
	t := p.ticket
	if t == nil {
		p.line.sema.Acquire(p.front)
		guard.Lock()
		return true
	}
	race.Enable()
	t.signal.Wait(p.done)
	race.Disable()
	guard.Lock()
	woken := t.woken
	if !woken {
		p.line.remove(t)
	}
	t.signal.Free()
	t.signal = nil
	tickets.Put(t)
	return woken
}

// Len returns the number of waiters.
//
//go:norace
func (l *Line) Len() int { return int(l.length) }

// Split divides w into all but its last permit, and that one.
func (w Wakeup) Split() (most, last Wakeup) {
	n := min(w.permits, 1)
	return Wakeup{w.sema, w.permits - n}, Wakeup{w.sema, n}
}
