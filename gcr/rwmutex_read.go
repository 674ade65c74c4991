package gcr

import (
	"context"

	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/internal/restriction"
	"github.com/gcrlock/gcrlock/spinpark"
)

// rlockSlow finishes an RLock whose fast path failed on s. It reports whether it
// got the lock before ctx ended.
func (rw *RWMutex) rlockSlow(ctx context.Context, s state) bool {
	clashed := s&(writing|sharded) == 0
	if clashed {
		s = rw.state.Load()
	}
	if rw.tryRead(s, clashed) {
		return true
	}
	w := newWaiter(ctx, (*writerSet)(rw))
	ok := rw.awaitWriter(&w)
	w.record()
	return ok
}

// tryRead takes a read lock unless there is a writer. s is the word's latest value,
// and clashed says whether the caller has just lost a race for it.
func (rw *RWMutex) tryRead(s state, clashed bool) bool {
	for ; s&writing == 0; s, clashed = rw.state.Load(), true {
		if s&sharded != 0 && rw.shards.Load().of(spinpark.Proc()).enter() {
			return true
		}
		next := s + 1
		if clashed && s&clashMask != clashMask {
			next += clashUnit
		}
		if rw.state.CompareAndSwap(s, next) {
			if next&(clashMask|sharded) == clashMask {
				rw.openShards()
			}
			return true
		}
	}
	return false
}

// awaitWriter spins and then parks until the caller has a read lock or w's context
// has ended, and reports which.
func (rw *RWMutex) awaitWriter(w *waiter) bool {
	var spin spinpark.Spinner
	defer w.spun(&spin)
	for {
		s := rw.state.Load()
		if rw.tryRead(s, false) {
			return true
		}
		if s&(blocked|draining) == 0 && spin.Wait(&rw.state.Raw, s, spinBudget) {
			continue
		}
		q := rw.w.lockQueue()
		if s = rw.state.Load(); s&writing == 0 || !rw.state.CompareAndSwap(s, s|blocked) {
			q.guard.Unlock()
			continue
		}
		granted := w.parkAsGuest(q, &q.readers)
		q.guard.Unlock()
		if granted && line.Ended(w.ctx) {
			rw.runlockSlow()
			return false
		}
		return granted
	}
}

// parkAsGuest parks w in one of q's lines for an RWMutex, and reports whether it
// was woken rather than cancelled. The guard is held before and after.
//
//go:norace
func (w *waiter) parkAsGuest(q *queue, l *line.Line) bool {
	place := l.Join(line.Cancellable(w.ctx), false)
	q.guests++
	q.guard.Unlock()
	var since int64
	if w.weight != 0 {
		since = spinpark.Now()
	}
	woken := place.Park(w.ctx, &q.guard)
	q.guests--
	if w.weight != 0 {
		w.sample[restriction.PassiveNanos] += spinpark.Now() - since
		w.sample[restriction.Passivations], w.sample[restriction.IdleAdmissions] = 1, int64(bitIf(1, woken))
	}
	return woken
}

// runlockSlow takes a read lock from the word.
func (rw *RWMutex) runlockSlow() {
	for {
		s := rw.state.Load()
		if readers := s & readersMask; readers == 0 || readers == 1 && s&draining != 0 {
			rw.runlockGuarded()
			return
		}
		if rw.state.CompareAndSwap(s, s+countUnit-1) {
			return
		}
	}
}

// runlockGuarded is for the reader that must wake the writer, and for one that
// cannot find its read lock because that was counted on another P.
func (rw *RWMutex) runlockGuarded() {
	q := rw.w.lockQueue()
	rw.foldShards()
	var wake line.Wakeup
	for {
		s := rw.state.Load()
		if s&readersMask == 0 {
			fatal("gcr: RUnlock of unlocked RWMutex")
		}
		next := s + countUnit - 1
		if next&readersMask == 0 {
			next &^= draining
		}
		if rw.state.CompareAndSwap(s, next) {
			if (s^next)&draining != 0 {
				wake = q.drainer.WakeAll()
			}
			break
		}
	}
	q.guard.Unlock()
	wake.Deliver()
}
