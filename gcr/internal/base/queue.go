package base

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/waitlist"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A woken first waiter competes with arrivals, and may lose. It reserves the lock when it loses after
// having waited for Patience, or when it has lost MostLosses times. Thanks to the count, nobody
// starves even if the clock stands still.
const (
	Patience   = time.Millisecond
	MostLosses = 32
)

// A Queue is the wait queue of one lock. Its methods need that lock's guard.
type Queue struct {
	parked     waitlist.List
	firstAwake bool // the first waiter has been woken, and so is not in parked
}

// A Waiter is one call of Lock, and what has happened to it so far.
type Waiter struct {
	Done  waitlist.Done
	Since int64 // the clock when its Patience began to run; it may set this anew while it spins
	Tried int64 // the clock just before its latest try as the first waiter, or 0 if it has made none

	Losses       int16 // how many times it was woken and had to park again
	Reservations int16 // how many of those times it reserved the lock

	Entered bool // by Try or by Wait; it must be false at the first call of Wait
	first   bool // it is the first waiter, and is awake
}

// mostCounted keeps a Waiter's counts from overflowing.
const mostCounted = 1 << 14

// Try is one try for the lock, whose word was s. It needs no guard. Only the first waiter may enter a reserved lock.
//
//go:norace
func (me *Waiter) Try(w Word, s State) (entered bool) {
	if me.first {
		me.Entered = enterAsFirst(w, s)
	} else {
		me.Entered = Barge(w, s)
	}
	return me.Entered
}

// Len returns the number of parked waiters, and whether a first waiter is awake besides them.
//
//go:norace
func (q *Queue) Len() (parked int, firstAwake bool) { return q.parked.Len(), q.firstAwake }

// Wait parks me, unless it can enter. The guard is locked before and after.
//
// If me is woken and then misses the lock, Wait returns true. The caller may then unlock the guard, and call me.Try for
// a bounded time. Whether or not that succeeds, it must call Wait again. When Wait returns false, me has left the
// queue, and has either Entered or been cancelled.
//
//go:norace
func (q *Queue) Wait(w Word, guard *waitlist.Guard, me *Waiter) (again bool) {
	if me.first {
		me.Tried = spinpark.Now()
	}
	if !me.Entered {
		q.enterOrFlag(w, me)
	}
	if me.Entered && !me.first {
		return false // it never joined
	}
	if !me.Entered {
		if me.first {
			q.firstAwake = false
		}
		// If an Unlock comes before the first waiter is asleep again, the second waiter gets its wake-up
		// and uses its reservation. After that has happened once, it parks on a semaphore of its own.
		me.first = guard.Park(&q.parked, me.Done, me.first, me.Reservations > 1)
		if !me.Done.Closed() {
			me.Tried = spinpark.Now() // a reading after the try would be part of the hold
			me.Entered = q.enterAsFirst(w)
			if !me.Entered {
				return true
			}
		}
	}
	if me.first {
		q.firstAwake = false
	}
	q.handOn(w, guard)
	return false
}

// enterAsFirst is the first waiter's first try. If others are parked, it sets Wanted in the same step, which spares handOn one.
//
//go:norace
func (q *Queue) enterAsFirst(w Word) bool {
	s := w.Load()
	next := s &^ (Advisory | Reserved)
	if q.parked.Len() > 0 {
		next |= Wanted
	}
	return w.Free(s) && w.Enter(s, next)
}

// enterOrFlag enters the lock if me may. Otherwise it sets the flags that me needs in order to park. It
// sets them in an atomic step that also shows that me cannot enter (Wake).
//
//go:norace
func (q *Queue) enterOrFlag(w Word, me *Waiter) {
	var flags State
	if me.first || !q.firstAwake {
		flags = Wanted
	}
	if me.first && me.outOfPatience() {
		flags |= Reserved
	}
	for flagged := false; !me.Entered && !flagged; {
		if s := w.Load(); me.first && w.Free(s) || Open(w, s) {
			me.Try(w, s)
		} else {
			flagged = s|flags == s || w.CompareAndSwap(s, s|flags)
		}
	}
	if me.first && !me.Entered {
		me.Losses = min(me.Losses+1, mostCounted)
		if flags&Reserved != 0 {
			me.Reservations = min(me.Reservations+1, mostCounted)
		}
	}
}

// outOfPatience reports whether the first waiter should reserve the lock if it loses now.
//
//go:norace
func (me *Waiter) outOfPatience() bool {
	return me.Losses+1 >= MostLosses || me.Reservations > 0 || me.Tried-me.Since >= int64(Patience)
}

// handOn restores (Wake) and (Reserve) after a waiter has left. If the first waiter was cancelled,
// the next one inherits its place and its reservation.
//
//go:norace
func (q *Queue) handOn(w Word, guard *waitlist.Guard) {
	switch {
	case q.firstAwake:
	case q.parked.Len() == 0:
		if w.Load()&(Wanted|Reserved) != 0 {
			change(w, 0, Wanted|Reserved)
		}
	default:
		s := w.Load()
		if s&Wanted == 0 {
			s = change(w, Wanted, 0)
		}
		if w.Free(s) { // no Unlock is coming
			q.Wake(w, guard)
		}
	}
}

// Wake wakes the first waiter, unless it is awake already. A call is always safe. It touches the word
// only if somebody waits (Gone).
//
//go:norace
func (q *Queue) Wake(w Word, guard *waitlist.Guard) {
	if !q.firstAwake && q.parked.Len() > 0 {
		q.firstAwake = true
		change(w, 0, Wanted)
		guard.WakeFirst(&q.parked)
	}
}

// ReserveForNext keeps arrivals from passing the first waiter, if there is one. The caller must have just entered by
// Wait, and must have kept the guard since then (Reserve). That waiter is awake already if there was room for both.
//
//go:norace
func (q *Queue) ReserveForNext(w Word) {
	if q.firstAwake || q.parked.Len() > 0 {
		change(w, Reserved, 0)
	}
}
