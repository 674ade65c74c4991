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

	// shortBudget applies when others have already given up on this hold. Behind a
	// preempted holder, thousands may have to find that out one after another.
	shortBudget = time.Microsecond

	// patience is how long a spinner loses to the fast path before it sets hurried.
	patience = 1500 * time.Nanosecond

	// courtesy is how long an arrival that sees hurried stands back: longer than
	// the gap between a spinner's looks.
	courtesy = 700 * time.Nanosecond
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
	if s&hurried != 0 && spinpark.CanSpin() {
		spin.Delay(courtesy)
	}
	first := w.lock.progress(s)
	for collided := s&hurried != 0; ; collided = true {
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
	if s&unattended != 0 {
		return spin.Wait(w.word, s, shortBudget)
	}
	return spin.Wait(w.word, s, spinBudget)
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
