package main

import (
	"context"
	"slices"
	"time"

	"github.com/gcrlock/gcrlock/bench/internal/results"
)

// Short runs give good rates, but hide long waits: a wait cannot outlast its run. So each case with
// a crowd also gets a few long runs, in which every round of every goroutine is timed. They are
// saved as an experiment of their own, because reading the clock so often changes the rate.

// longRun is the least measured time of a run that times waits.
const longRun = time.Second

// isCrowd reports whether there are more goroutines than can run at once.
func isCrowd(goroutines, procs int) bool { return goroutines > min(procs, cores) }

// runWaits makes the long runs of c, if it has a crowd.
func (s *session) runWaits(ctx context.Context, experiment string, c comparison) (runs []results.Result, err error) {
	if !c.crowd {
		return nil, nil
	}
	s.timingWaits = true
	defer func() { s.timingWaits = false }()
	c.cells = slices.DeleteFunc(slices.Clone(c.cells), func(c cell) bool { return c.param.Value == results.Alone })
	for n := range s.waitRuns {
		s.programs.layout = 1 + n%layouts
		round, err := s.runRound(ctx, experiment+results.Waits, c)
		runs = append(runs, round...)
		if err != nil || c.waitsSettled != nil && c.waitsSettled(results.Cases(runs)[0]) {
			return runs, err
		}
	}
	return runs, nil
}

// lengthOf returns how long a run lasts that would last d if it did not time waits.
func (s *session) lengthOf(d time.Duration) time.Duration {
	if s.timingWaits {
		return max(d, longRun)
	}
	return d
}
