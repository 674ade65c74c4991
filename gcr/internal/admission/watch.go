package admission

import "github.com/gcrlock/gcrlock/spinpark"

// An outcome is how one spell of watching ended.
type outcome int

const (
	busy     outcome = iota // the lock is in use: look again
	tookOver                // the watcher has entered
	gaveUp                  // it should park
)

// hintsPerLook bounds a run of spin hints, so that a long back-off still notices that
// its P is needed.
const hintsPerLook = 256

// watch keeps an eye on the lock for a while, and enters if it has been abandoned.
// Meanwhile Unlock has nobody to wake, and stays on its fast path. The guard is held
// before and after.
//
//go:norace
func (w *waiter) watch() outcome {
	q := w.q
	backlog := q.backlog || q.awake > 1
	q.backlog = false
	q.publish(w.word, keepStride)
	q.guard.Unlock()
	var spin spinpark.Spinner
	result, stalled := w.look(&spin)
	if result == busy && backlog {
		result = gaveUp
	} else if result == busy {
		w.rest(&spin)
	}
	w.sample.Spun(&spin)
	w.resume()
	if stalled {
		q.tally.longHolds++
	}
	return result
}

// look spins until it knows whether the lock is in use. It gives up if the lock is held
// for long, so that a real deadlock is detected and the mutex profile blames the holder;
// if its P is needed; and if another NUMA node is being served.
//
//go:norace
func (w *waiter) look(spin *spinpark.Spinner) (result outcome, stalled bool) {
	rules, idleAfter := w.q.rules, moment
	if w.done.Closed() || !rules.Nodes.MayWatch(w.node) {
		return gaveUp, false
	}
	if !rules.Nodes.MayEnter() {
		idleAfter = SpinBudget // only an abandoned lock is worth moving to another node
	}
	for first := Count(w.word.Load()); ; spin.Delay(moment) {
		s := w.word.Load()
		room, used, canSpin := w.lock.Room(s), Count(s) != first, spinpark.CanSpin()
		spare := rules.Fixed && room >= Ample && idleAfter == moment
		switch {
		case spare || room == Empty && !used && spin.Spent() >= idleAfter:
			if w.lock.Enter(s) {
				return tookOver, false
			}
		case used && canSpin && room != Stalled:
			return busy, false
		case used:
			return gaveUp, false
		case room == Stalled || room != Empty && (!canSpin || spin.Spent() >= SpinBudget):
			return gaveUp, true
		}
	}
}

// rest passes the time between two looks at a lock that is in use.
//
//go:norace
func (w *waiter) rest(spin *spinpark.Spinner) {
	most := w.q.rules.MaxBackoff
	if most == 0 {
		spin.Nap()
		return
	}
	w.backoff = min(max(2*w.backoff, 1), most)
	for left := w.backoff; left > 0 && spinpark.CanSpin(); left -= hintsPerLook {
		spin.Hints(min(left, hintsPerLook))
	}
}
