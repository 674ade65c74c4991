package workload

import (
	"context"
	"fmt"
	"sync"
	"time"
)

const (
	// deadline is how long a cancellable call may wait.
	deadline = 5 * time.Millisecond

	// One worker in visitorEvery is a visitor under DeadlineVisitors, and sleeps for visitorPause between calls.
	visitorEvery, visitorPause = 17, time.Millisecond
)

// A cancellable is a lock whose wait can end with a context.
type cancellable interface {
	sync.Locker
	LockContext(context.Context) error
}

// addDeadlines gives a deadline to the calls of every worker, or else of a few that only visit. It
// reports how late the calls were that returned after their deadline, with the lock or without.
func (r *run) addDeadlines(l sync.Locker, section func(*worker)) error {
	lock, ok := l.(cancellable)
	if !ok {
		return fmt.Errorf("%s takes no deadline", r.Lock)
	}
	var late histogram
	call := func(w *worker) {
		end := time.Now().Add(deadline)
		ctx, cancel := context.WithDeadline(context.Background(), end)
		defer cancel()
		err := lock.LockContext(ctx)
		if over := time.Since(end); over > 0 && r.measuring.Load() {
			late.add(int64(over))
		}
		if err != nil {
			w.ops-- // the loop counts every round, and this one did no work
			return
		}
		section(w)
		lock.Unlock()
	}
	loop := r.op
	r.op = func(w *worker) {
		switch {
		case r.Extra == Deadlines:
			call(w)
		case w.id%visitorEvery == 0:
			time.Sleep(visitorPause)
			call(w)
		default:
			loop(w)
		}
	}
	report := r.report
	r.report = func(m Metrics) {
		report(m)
		if latest := late.quantile(1); r.TimeWaits && latest > 0 {
			m[LateP99], m[Latest] = late.quantile(0.99), latest
		}
	}
	return nil
}
