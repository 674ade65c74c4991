package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

// A stop is one row of the tour: a case of some experiment.
type stop struct {
	label, experiment, name string
	unit                    string
}

var stops = []stop{
	{"a quiet lock", "Uncontended", "g=1", workload.Throughput},
	{"a tree with 1 goroutine", "AVL", "g=1/", workload.Throughput},
	{"a tree with 16", "AVL", "g=16/", workload.Throughput},
	{"a tree with 256", "AVL", "g=256/", workload.Throughput},
	{"a tree with 4096", "AVL", "g=4096/", workload.Throughput},
	{"parallel reads", "RW", "writes=0/g=64/", workload.Throughput},
	{"a work queue", "Shapes", "work-queue", workload.Throughput},
	{"a visitor's wait (99%)", "Shapes", "shape=visitors", workload.VisitorP99},
}

// The tour ends with the worst of this many random programs.
const sampled = 8

// tour is what bench does with no experiment named.
func (s *session) tour(ctx context.Context, stdout io.Writer) error {
	machine := describeMachine()
	if err := results.WriteHeader(s.saved, machine); err != nil {
		return err
	}
	fmt.Fprintf(stdout, "gcr beside sync on %d cores (%s), %s. Gains are medians over short pairs of runs.\n\n", cores, cpuModel(), runtime.Version())
	var findings []finding
	var err error
	for i := 0; i <= len(stops) && err == nil; i++ {
		s.showProgress(fmt.Sprintf("case %d of %d", i+1, len(stops)+1))
		var f finding
		if i < len(stops) {
			f, err = s.visit(ctx, stops[i])
		} else {
			f, err = s.worstProgram(ctx)
		}
		if err == nil {
			findings = append(findings, f)
		}
	}
	s.showProgress("")
	printFindings(stdout, findings)
	switch {
	case ctx.Err() != nil:
		return fmt.Errorf("interrupted after %d cases, which are kept", len(findings))
	case err != nil:
		return err
	}
	fmt.Fprintf(stdout, "\n%s\n\nFor your own program: gcrswap compare. For more experiments: go run ./bench -h\n", conclude(findings))
	return nil
}

func (s *session) visit(ctx context.Context, at stop) (finding, error) {
	e, err := experimentNamed(at.experiment)
	if err != nil {
		return finding{}, err
	}
	s.runTime = cmp.Or(s.duration, e.duration)
	cases := e.cases(s)
	c := cases[slices.IndexFunc(cases, func(c comparison) bool { return strings.Contains(results.Result{Params: c.params}.Name(), at.name) })]
	c.cells = c.cells[:2]
	if s.runs == 0 {
		c.settled = precise(at.unit)
	}
	runs, err := s.runCase(ctx, e.name, c)
	if err != nil {
		return finding{}, err
	}
	return newFinding(at.label, at.unit, runs), nil
}

// worstProgram runs each of a sample once, and then the worst afresh, so that bad luck in
// the first run does not count.
func (s *session) worstProgram(ctx context.Context) (finding, error) {
	s.runTime, s.count = cmp.Or(s.duration, randomTime), sampled
	cases, worst, least := randomCases(s), 0, math.Inf(1)
	for i, c := range cases {
		runs, err := s.runRound(ctx, "Random", c)
		if err != nil {
			return finding{}, err
		}
		if gain := gainOf(results.Cases(runs)[0], workload.Throughput).Mid; gain < least {
			worst, least = i, gain
		}
	}
	cases[worst].settled = nil
	runs, err := s.runCase(ctx, "Random", cases[worst])
	if err != nil {
		return finding{}, err
	}
	return newFinding(fmt.Sprintf("the worst of %d random programs", sampled), workload.Throughput, runs), nil
}
