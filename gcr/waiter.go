package gcr

import (
	"context"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/sampler"
	"github.com/gcrlock/gcrlock/internal/restriction"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

const (
	// spinBudget is how long a goroutine spins for room before it parks. It is
	// about what a park and a wake-up cost when they involve an idle thread.
	spinBudget = 15 * time.Microsecond

	// patience is how long a spinner loses to the fast path before it sets hurried.
	patience = 800 * time.Nanosecond

	// courtesy is the longest that an arrival stands back for a hurried spinner,
	// which may have been preempted. It covers a few moves of a cache line.
	courtesy = 3 * time.Microsecond
)

// A waiter is one call of Lock that did not get in by the fast path. This file
// tells its story while it is active, and passive.go once it is not.
type waiter struct {
	ctx  context.Context
	lock activeSet
	word *step.Uint64

	q        *queue // once passive
	node     int    // index of the line it waits in
	since    int64  // when it went passive
	watchEnd int64  // when its term as watcher is over, once it has had one
	watched  bool

	weight int64 // how many waits it stands for in the restriction profile
	sample restriction.Values
}

// An outcome is how a spell of spinning ended.
type outcome int

const (
	entered  outcome = iota
	timedOut         // the spin budget ran out, or the P is needed
	surplus          // the active set is too large, or on another node
	relieved         // its turn is over
)

// acquire waits until the caller has entered lock's active set or ctx has ended,
// and reports whether it entered.
func acquire(ctx context.Context, lock activeSet) bool {
	w := newWaiter(ctx, lock)
	why := w.contend()
	ok := why == entered || w.waitPassive(why)
	w.record()
	return ok
}

func newWaiter(ctx context.Context, lock activeSet) waiter {
	return waiter{ctx: ctx, lock: lock, word: lock.word(), weight: sampler.Draw()}
}

// contend tries to get in as an active goroutine.
func (w *waiter) contend() outcome {
	var spin spinpark.Spinner
	defer w.spun(&spin)

	s := w.word.Load()
	if s&recalled != 0 && w.lock.peekQueue(s).recalls(spinpark.Proc()) {
		return relieved
	}
	collided := s&hurried != 0
	for s&hurried != 0 && spin.Wait(&w.word.Raw, s, courtesy) {
		s = w.word.Load()
	}
	for first := w.lock.progress(s); ; collided = true {
		s = w.word.Load()
		if s&reserved == 0 && w.lock.room(s) != full {
			next, batch := s, false
			if collided {
				next, batch = heated(s)
			}
			if batch {
				if w.isSurplus() {
					return surplus
				}
				continue
			}
			if w.lock.enter(s, next&^(hurried|due)) {
				return entered
			}
		}
		if !w.spinOn(&spin, s, first) {
			return timedOut
		}
	}
}

// spinOn waits a moment for the word to change from s, and reports whether there
// is any point in trying again. first is the lock's progress when the spin began.
func (w *waiter) spinOn(spin *spinpark.Spinner, s state, first uint64) bool {
	if spin.Spent() >= patience && s&(hurried|reserved) == 0 && w.lock.progress(s) != first {
		s = w.word.Or(hurried) | hurried
	}
	return spin.Wait(&w.word.Raw, s, spinBudget)
}

// isSurplus ends a batch of collisions, and reports whether w should go passive.
func (w *waiter) isSurplus() bool {
	q := w.lock.lockQueue()
	over := q.overcrowded(w.word.And(^heatMask))
	q.publish(w.word)
	q.guard.Unlock()
	return over
}

// recalls reports whether q, which may be nil, wants the goroutine on the given P
// to park. It needs no guard.
func (q *queue) recalls(proc int) bool { return q != nil && q.recallProc.Load() == int64(proc) }

func (w *waiter) spun(spin *spinpark.Spinner) { w.sample[restriction.SpinNanos] += int64(spin.Spent()) }
