package gcr

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/spinpark"
)

const (
	// idleWindow is how long a lock in solo mode must go unused before the watcher
	// takes it for abandoned. A holder that comes back sooner is better off alone.
	idleWindow = 1500 * time.Nanosecond

	// watchTerm is how long later waiters may pass the watcher. Replacing it costs
	// the holder a system call.
	watchTerm = time.Millisecond

	// napAfter is how long the watcher spins before it naps between looks. A lock
	// that has been busy this long is likely to stay so.
	napAfter = 10 * time.Microsecond

	// hintsPerLook bounds a run of spin hints, so that a long back-off still notices
	// that its P is needed.
	hintsPerLook = 256
)

// watchFromQueue makes w the watcher, and reports whether it entered. The guard is
// held before and after.
//
//go:norace
func (w *waiter) watchFromQueue() bool {
	q := w.q
	if !w.watched {
		w.watched, w.watchEnd = true, spinpark.Now()+int64(watchTerm)
	}
	q.watchers++
	q.watchEnd = w.watchEnd
	watch := watch{waiter: w, gap: 1}
	if q.config != nil {
		watch.maxGap = q.config.MaxBackoff
	}
	q.guard.Unlock()
	ok := watch.run()
	w.spun(&watch.spin)
	q.guard.Lock()
	q.watchers--
	if watch.stalled {
		q.tally.longHolds++
	}
	return ok
}

// A watch is one spell of watching. While it lasts, Unlock has nobody to wake and
// stays on its fast path.
type watch struct {
	*waiter
	spin        spinpark.Spinner
	gap, maxGap int // spin hints between looks, if a Locker's options set a limit
	stalled     bool
}

// run enters the lock as soon as it has room to spare. It gives up if the lock is
// held for long, so that a real deadlock is detected and the mutex profile blames
// the holder; if its P is needed; if another NUMA node is being served; and when
// its own turn has come.
func (w *watch) run() bool {
	s := w.word.Load()
	seen, seenAt := w.lock.progress(s), w.spin.Spent()
	for ; !line.Ended(w.ctx) && w.q.nodes.mayWatch(w.node); s = w.word.Load() {
		progress := w.lock.progress(s)
		inUse := progress != seen
		if inUse {
			seen, seenAt = progress, w.spin.Spent()
		}
		quiet, canSpin := w.spin.Spent()-seenAt, spinpark.CanSpin()
		switch {
		case w.hasRoomToSpare(s, quiet, canSpin):
			if w.tryEnter(s) {
				return true
			}
		case quiet >= spinBudget || !canSpin:
			w.stalled = true
			return false
		}
		// Only a lock in use has an Unlock coming to admit the watcher from the line.
		if now := spinpark.Now(); inUse && policy.Reached(now, w.watchEnd) && w.q.turnOver(s, now) {
			return false
		}
		w.backOff(quiet > 0)
	}
	return false
}

// hasRoomToSpare reports whether the watcher should enter a lock whose word is s, and
// which has not been used for the time quiet.
func (w *watch) hasRoomToSpare(s state, quiet time.Duration, canSpin bool) bool {
	switch room := w.lock.room(s); {
	case s&reserved != 0:
		return room >= vacant
	case room < sparse || !canSpin:
		return room >= sparse
	case !w.q.nodes.mayEnter():
		return quiet >= spinBudget // only an abandoned lock is worth moving to another node
	}
	return s&solo == 0 || quiet >= idleWindow
}

// backOff waits until the next look, which comes soon if the lock seemed quiet.
func (w *watch) backOff(quiet bool) {
	switch {
	case w.maxGap != 0:
		for left := w.gap; left > 0 && spinpark.CanSpin(); left -= hintsPerLook {
			w.spin.Hints(min(left, hintsPerLook))
		}
		w.gap = min(2*w.gap, w.maxGap)
	case quiet || w.spin.Spent() < napAfter:
		w.spin.Delay(idleWindow)
	default:
		w.spin.Nap()
	}
}
