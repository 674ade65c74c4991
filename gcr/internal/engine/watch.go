package engine

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/gate"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A watcher is a waiter that is awake at the gate. An active goroutine may stop using the lock at any moment,
// and tells nobody. The watcher is there to notice that. Thanks to it, Unlock stays on
// its fast path while goroutines are parked at the gate.
type watcher struct {
	*waiter
	watch advice.Watch
}

// look asks what w should do next. If the answer is to look at the lock, it does so. The guard
// is locked before and after.
//
//go:norace
func (w *watcher) look(mayPark bool) gate.Course {
	r := w.record
	if r.disabled() {
		r.gate.WakeOne(&r.guard)
		return gate.Proceed
	}
	course := step.AdviceOf("course", r.adviser.Course(w.lock.Meter(), r.Crowd(), &w.watch, mayPark), gate.Courses)
	w.gotTurn = w.watch.HasTurn
	if course != gate.Look {
		w.watch = advice.Watch{}
		return course
	}
	r.unguard()
	if step.Advice("yield", w.watch.Yield) {
		spinpark.Yield()
	} else {
		w.keepWatch()
	}
	r.guard.Lock()
	return course
}

// keepWatch looks at the lock once, and rests if that is busy.
//
//go:norace
func (w *watcher) keepWatch() {
	var spinner spinpark.Spinner
	w.watch.SawStill = w.seesStill(&spinner)
	if !w.watch.SawStill {
		w.rest(&spinner)
	}
	w.sample.Spun(&spinner)
}

const (
	// idleAfter is how long a free lock must go unused to count as idle. It covers a few moves of a cache line.
	idleAfter = 1500 * time.Nanosecond

	// longestLook is how long a watcher waits for a release. It is about what a park and a wake-up cost when
	// they involve an idle thread.
	longestLook = 15 * time.Microsecond
)

// seesStill spins until the lock is released again, and then returns false. It returns true if the lock
// is idle or stays held, so that no active goroutine is going to hand over a turn soon.
//
//go:norace
func (w *watcher) seesStill(spinner *spinpark.Spinner) bool {
	meter := w.lock.Meter()
	patience, takesRoom := w.record.rules.watchesFor()
	for first := meter.Count(); ; {
		spinner.Delay(idleAfter)
		switch room := w.lock.Room(w.lock.Load()); {
		case takesRoom && room >= Ample:
			return true
		case meter.Count() != first:
			return false
		case room == Empty && spinner.Spent() >= patience:
			return true
		case room != Empty && (room == Stalled || spinner.Spent() >= longestLook || !spinpark.CanSpin()):
			return true
		}
	}
}

// rest passes the time between two looks. It lends the P to other goroutines, or naps. It does not park,
// because Linux may wake an idle thread on a busy CPU, where the P's timers then wait for the next tick.
//
//go:norace
func (w *watcher) rest(spinner *spinpark.Spinner) {
	switch {
	case !spinpark.CanSpin():
		spinpark.Yield()
	case w.record.rules.naps():
		spinner.Nap()
	default:
		w.backOff(spinner)
	}
}
