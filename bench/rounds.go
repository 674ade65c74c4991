package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

// A comparison is one case, measured in several ways.
type comparison struct {
	params []results.Param
	cells  []cell // the first is the baseline

	// prepare, if set, is called before each round.
	prepare func(context.Context) error

	// settled, if set, replaces precise in saying that more rounds are needless.
	settled func(results.Case) bool

	// crowd says that the case also gets long runs, for its waits. waitsSettled, if set, may end those early.
	crowd        bool
	waitsSettled func(results.Case) bool
}

type cell struct {
	param   results.Param
	measure func(context.Context) (workload.Metrics, error)
}

const (
	// fewestRounds are run whatever the budget, since fewer give no 95% interval. A case ends
	// early only after twice as many, since a few may agree by chance.
	fewestRounds = 6

	// precision is how far an interval may reach from its median for a case to end early. The test
	// is of width alone: one that ended on a verdict would find many by chance.
	precision = 1.03
)

// precise returns the test that every cell's gain in the given unit is known well enough.
func precise(unit string) func(results.Case) bool {
	return func(c results.Case) bool {
		return c.Rounds() >= 2*fewestRounds && !slices.ContainsFunc(c.Cells[1:], func(r results.Result) bool {
			return !c.Gain(r.Cell(), unit).Within(precision)
		})
	}
}

// runCase makes as many rounds of c as -runs says. Without that flag it goes on until c is settled
// or the budget is spent, not counting the time to build programs.
func (s *session) runCase(ctx context.Context, experiment string, c comparison) (runs []results.Result, err error) {
	start, building := time.Now(), s.programs.spent
	for n := 1; ; n++ {
		s.programs.layout = 1 + (n-1)%layouts
		round, err := s.runRound(ctx, experiment, c)
		runs = append(runs, round...)
		if err != nil {
			return runs, err
		}
		switch sofar := results.Cases(runs)[0]; {
		case n == s.runs, c.settled != nil && c.settled(sofar):
			return runs, nil
		case s.runs != 0:
		case c.settled == nil && precise(workload.Throughput)(sofar),
			n >= fewestRounds && time.Since(start)-(s.programs.spent-building) >= s.budget:
			return runs, nil
		}
	}
}

// runRound runs each of c's cells once, in random order. It saves them in c's order, or none.
func (s *session) runRound(ctx context.Context, experiment string, c comparison) (round []results.Result, err error) {
	if c.prepare != nil {
		if err := c.prepare(ctx); err != nil {
			return nil, fmt.Errorf("%s: %w", results.Result{Experiment: experiment, Params: c.params}.Name(), err)
		}
	}
	round = make([]results.Result, len(c.cells))
	for _, i := range rand.Perm(len(c.cells)) {
		r := &round[i]
		r.Experiment, r.Params = experiment, append(slices.Clip(c.params), c.cells[i].param)
		r.Metrics, err = c.cells[i].measure(ctx)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", r.Name(), err)
		}
	}
	return round, results.Write(s.saved, round...)
}
