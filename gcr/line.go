package gcr

import (
	"context"
	"sync"

	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A line is a FIFO of parked goroutines. Its methods need the guard of the queue
// that it belongs to.
//
// Plain waiters share one runtime semaphore, because the mutex profile charges a
// release for all who wait on the same one. They are only counted: which of them
// a permit wakes is up to the semaphore. A cancellable waiter must be able to
// leave from the middle, so it is a ticket in a list, which remembers how many
// plain waiters go before it.
type line struct {
	sema           spinpark.Sema
	joined, served uint32 // plain waiters ever queued, and ever woken
	first, last    *ticket
	length         int
}

// A ticket is a cancellable waiter's place in a line.
type ticket struct {
	prev, next *ticket
	after      uint32 // it is first in line when served reaches this
	woken      bool
	signal     *spinpark.Signal
}

var tickets sync.Pool

// A place is what a goroutine that has joined a line needs in order to park.
type place struct {
	line   *line
	ticket *ticket // nil for a plain waiter
	front  bool
}

// join adds a waiter at the back of l, or at the front. The waiter must then drop
// the guard and call park.
//
//go:norace
func (l *line) join(cancellable, front bool) place {
	l.length++
	p := place{line: l, front: front}
	switch {
	case cancellable:
		p.ticket = l.insert(front)
	case front:
		l.served--
	default:
		l.joined++
	}
	return p
}

//go:norace
func (l *line) insert(front bool) *ticket {
	t, ok := tickets.Get().(*ticket)
	if !ok {
		t = new(ticket)
	}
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
func (l *line) remove(t *ticket) {
	*l.linkAfter(t.prev), *l.linkBefore(t.next) = t.next, t.prev
	t.prev, t.next = nil, nil
	l.length--
}

// linkAfter returns the pointer that leads on from t, or into the list if t is nil.
func (l *line) linkAfter(t *ticket) **ticket {
	if t == nil {
		return &l.first
	}
	return &t.next
}

// linkBefore is the mirror image of linkAfter.
func (l *line) linkBefore(t *ticket) **ticket {
	if t == nil {
		return &l.last
	}
	return &t.prev
}

// plain returns the number of waiters that cannot be cancelled.
//
//go:norace
func (l *line) plain() int { return int(l.joined - l.served) }

// wakeFirst takes the first waiter out of l, which must have one.
//
//go:norace
func (l *line) wakeFirst() wakeup {
	if t := l.first; t != nil && t.after == l.served {
		l.remove(t)
		t.woken = true
		t.signal.Send()
		return wakeup{}
	}
	l.served++
	l.length--
	return wakeup{&l.sema, 1}
}

// wakeAll empties l.
//
//go:norace
func (l *line) wakeAll() wakeup {
	all := wakeup{sema: &l.sema}
	for l.length > 0 {
		all.permits += l.wakeFirst().permits
	}
	return all
}

// A wakeup is permits owed to plain waiters. Waking can take a system call, so it
// is put off until the guard has been dropped.
type wakeup struct {
	sema    *spinpark.Sema
	permits int
}

// deliver releases the permits.
func (w wakeup) deliver() {
	for range w.permits {
		w.sema.Release()
	}
}

// park sleeps until the waiter is woken or ctx ends, and reports whether it was
// woken. Either way it is out of the line, and holds guard.
//
//go:norace
func (p place) park(ctx context.Context, guard *step.Mutex) bool {
	t := p.ticket
	if t == nil {
		p.line.sema.Acquire(p.front)
		guard.Lock()
		return true
	}
	race.Enable() // ctx is the user's code
	t.signal.Wait(ctx)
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

// cancellable reports whether ctx can ever end.
func cancellable(ctx context.Context) bool {
	race.Enable()
	defer race.Disable()
	return ctx.Done() != nil
}

// ended reports whether ctx has ended.
func ended(ctx context.Context) bool {
	race.Enable()
	defer race.Disable()
	return ctx.Err() != nil
}
