package engine

import (
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/gcr/internal/waitlist"
)

// A state is where a call of Lock has got to. It begins as active, and only ever moves down this diagram,
// except that a watcher may park once more. docs/design.md names the event behind each arrow.
//
//	active ──► parked ◄──► watching       active.go, passive.go and watch.go
//	 │   │                  │   │
//	 │   └────► queued ◄────┘   │         base.Queue.Wait
//	 │            │             │
//	 └───────► holding ◄────────┘
//
// A goroutine that is alone at the gate does not really park, and a watch may end before its first look.
// A goroutine that is parked, watching or queued is passive. It can also be cancelled.
type state uint8

const (
	active state = iota // it runs, and may spin for the lock
	atGate              // it is parked at the gate, or is watching there
	queued              // it is in the base lock's wait queue
	holding
	cancelled
)

// A waiter is one call of Lock that has missed the fast path.
type waiter struct {
	base.Waiter
	lock   Lock
	sample *figures.Sample

	// The rest is for its time as a passive goroutine.
	record       *Record
	unpin        func()
	passiveSince int64
	cohort       figures.Cohort
	list         int16 // its list at the gate
	pick         Pick
	spun         uint8 // the length of its latest spin, in spinUnits

	holds bool // see Acquire

	// What has happened to it so far.
	drewSample bool
	ownsItsP   bool // it is greedy, and so spins even if its P has other work
	endedTurn  bool // its turn was over, so it must wake the next goroutine at the gate
	wasAtGate  bool
	wasQueued  bool
	gotTurn    bool // it left the gate because its turn had come
}

// Acquire waits until the caller has entered lock or done is closed, and reports whether it entered. Set holds if
// the caller's hold begins as it enters. Otherwise it has more to wait for, and must tell the hold profile itself.
//
// The stack frames between here and a park are kept small, so that a new goroutine's stack need not grow.
//
//go:norace
func Acquire(lock Lock, done waitlist.Done, holds bool) bool {
	var w waiter
	w.lock, w.Done, w.holds = lock, done, holds
	s := w.arrive()
	if s != holding {
		w.record = lockRecord(lock)
		w.goPassive()
		if s == atGate {
			s = w.passGate()
		}
		if s == queued {
			w.joinQueue()
			entered := w.record.queue.Wait(w.lock, &w.record.guard, &w.Waiter, w.spin)
			s = holdingOr(cancelled, entered)
		}
		w.leave(s == holding)
		w.record.unguard()
	}
	return w.finish(s == holding)
}

// finish is what w does last, with no guard. It returns entered.
//
//go:norace
func (w *waiter) finish(entered bool) bool {
	if w.unpin != nil {
		w.unpin()
	}
	RecordWait(w.lock, w.sample)
	if entered && w.holds {
		HoldBegins(w.lock, w.pick)
	}
	if !entered {
		GivesUp(w.lock)
	}
	return entered
}

// holdingOr returns holding if the caller has entered the lock, and otherwise s.
func holdingOr(s state, entered bool) state {
	if entered {
		return holding
	}
	return s
}
