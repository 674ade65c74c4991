package workload

import (
	"sync/atomic"
	"time"
)

// A stopwatch times every round of one worker's loop. One round begins where the last ended, so
// time in Go's run queue counts as well as time in Lock.
type stopwatch struct {
	pause  time.Duration // the part of each round that the worker sleeps by choice
	began  int64         // when the present round did
	rounds histogram
}

// lap ends a round at the given time, and counts it if the measured time has begun.
//
//go:norace
func (s *stopwatch) lap(now int64, measuring *atomic.Bool) {
	if measuring.Load() {
		s.rounds.add(now - s.began - int64(s.pause))
	}
	s.began = now
}

// reportWaits adds the longest round of any worker, and the time that 99% of all rounds stayed
// under. A round that is not over counts too, or a worker that starves would go unseen.
//
//go:norace
func reportWaits(m Metrics, workers []worker, now int64) {
	var all histogram
	for i := range workers {
		if s := workers[i].watch; s != nil {
			all.merge(&s.rounds)
			all.add(now - s.began - int64(s.pause))
		}
	}
	if longest := all.quantile(1); longest > 0 {
		m[LongestWait], m[P99] = longest, all.quantile(0.99)
	}
}
