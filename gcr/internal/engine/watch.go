package engine

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/gate"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A watcher is a waiter that is up at the gate. While it watches, Unlock has nobody to wake and
// stays on its fast path.
type watcher struct {
	*waiter
	watch advice.Watch
}

// look asks what to do next, and if that is to look at the lock, does so.
//
//go:norace
func (w *watcher) look(mayPark bool) gate.Course {
	r := w.record
	if r.disabled() {
		r.gate.WakeOne(&r.guard)
		return gate.Proceed
	}
	course := step.AdviceOf("course", r.adviser.Course(w.lock.Meter(), r.crowd(), &w.watch, mayPark), gate.Courses)
	r.wakeIf(w.watch.WakeOne)
	w.byTurn = w.watch.ByTurn
	switch {
	case course != gate.Look:
		w.watch = advice.Watch{}
	case step.Advice("yield", w.watch.Yield):
		r.unguard()
		spinpark.Yield()
		r.guard.Lock()
	default:
		w.keepWatch()
	}
	return course
}

//go:norace
func (w *watcher) keepWatch() {
	r := w.record
	var spin spinpark.Spinner
	r.unguard()
	w.watch.Saw = w.glimpse(&spin)
	if w.watch.Saw == advice.Busy {
		w.rest(&spin)
	}
	w.sample.Spun(&spin)
	r.guard.Lock()
}

// longSpin is about what a park and a wake-up cost when they involve an idle thread.
const longSpin = 15 * time.Microsecond

// glimpse spins until the lock is released again, or is seen to be idle or held for long.
//
//go:norace
func (w *watcher) glimpse(spin *spinpark.Spinner) advice.Glimpse {
	rules, meter, idleAfter := w.record.rules, w.lock.Meter(), advice.Moment
	if !rules.Nodes.MayEnter() {
		idleAfter = longSpin // only an abandoned lock is worth moving to another node
	}
	for first := meter.Count(); ; {
		spin.Delay(advice.Moment)
		switch room := w.lock.Room(w.lock.Load()); {
		case rules.Fixed && room >= Ample && idleAfter == advice.Moment:
			return advice.Idle
		case meter.Count() != first:
			return advice.Busy
		case room == Empty && spin.Spent() >= idleAfter:
			return advice.Idle
		case room != Empty && (room == Stalled || spin.Spent() >= longSpin || !spinpark.CanSpin()):
			return advice.Held
		}
	}
}

// hintsPerCheck bounds a run of spin hints, so that a long back-off notices that its P is needed.
const hintsPerCheck = 256

// lendP lets other work have the caller's P, or naps. It does not give the P up: a thread that
// has gone idle may be woken on a busy CPU, and hold up its timers until the next tick.
func lendP(spin *spinpark.Spinner) {
	if spinpark.CanSpin() {
		spin.Nap()
	} else {
		spinpark.Yield()
	}
}

// rest passes the time between two looks.
//
//go:norace
func (w *watcher) rest(spin *spinpark.Spinner) {
	switch most := w.record.rules.MaxBackoff; {
	case most == 0 || !spinpark.CanSpin():
		lendP(spin)
	default:
		w.watch.Backoff = min(max(2*w.watch.Backoff, 1), int32(most))
		for left := int(w.watch.Backoff); left > 0 && spinpark.CanSpin(); left -= hintsPerCheck {
			spin.Hints(min(left, hintsPerCheck))
		}
	}
}
