// Package lab puts questions to the model, and checks it against measurements.
package lab

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"runtime"
	"text/tabwriter"

	"github.com/gcrlock/gcrlock/bench/internal/model"
	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
	"golang.org/x/sync/errgroup"
)

// A Lab runs simulations. After one has failed, the rest come out as zero and print nothing.
type Lab struct {
	// Simulator runs the simulator program with one argument, and returns what it printed.
	Simulator func(ctx context.Context, scenario string) ([]byte, error)

	Out   io.Writer // for tables
	Saved io.Writer // for every cell, in the format of package results
	Err   error
}

// Simulate returns the outcome of each scenario.
func (l *Lab) Simulate(ctx context.Context, scenarios ...model.Scenario) []model.Outcome {
	outcomes := make([]model.Outcome, len(scenarios))
	if l.Err != nil {
		return outcomes
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, s := range scenarios {
		group.Go(func() error {
			arg, err := json.Marshal(s)
			if err != nil {
				return err
			}
			out, err := l.Simulator(ctx, string(arg))
			if err != nil {
				return fmt.Errorf("simulating %s with %d goroutines on %s: %w", s.Lock, s.Goroutines, s.Machine.Name, err)
			}
			return json.Unmarshal(out, &outcomes[i])
		})
	}
	l.Err = group.Wait()
	return outcomes
}

// record is Simulate, and saves the outcomes as an experiment whose name says that it is simulated.
func (l *Lab) record(ctx context.Context, experiment string, scenarios []model.Scenario) []model.Outcome {
	outcomes := l.Simulate(ctx, scenarios...)
	for i, s := range scenarios {
		r := results.Result{Experiment: results.Simulated + experiment, Metrics: workload.Metrics{
			workload.Throughput: outcomes[i].Rate, workload.Cores: outcomes[i].Cores, "moves/op": outcomes[i].Moves,
		}}
		add := func(key, value string) { r.Params = append(r.Params, results.Param{Key: key, Value: value}) }
		add("machine", s.Machine.Name)
		add("in", fmt.Sprint(s.Inside))
		add("out", fmt.Sprint(s.Outside))
		add("writes", fmt.Sprint(100*s.WriteShare))
		add("g", fmt.Sprint(s.Goroutines))
		add("lock", lockName(s))
		if l.Err == nil {
			l.Err = results.Write(l.Saved, r)
		}
	}
	return outcomes
}

func lockName(s model.Scenario) string {
	name := s.Lock
	if s.Variant != "" {
		name += "+" + s.Variant
	}
	if s.Pinned {
		name += "+pinned"
	}
	return name
}

// table prints a title and rows of tab-separated cells.
func (l *Lab) table(title string, rows ...string) {
	if l.Err != nil {
		return
	}
	tw := tabwriter.NewWriter(l.Out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(tw, "\n%s\n", title)
	for _, row := range rows {
		fmt.Fprintln(tw, row)
	}
	l.Err = tw.Flush()
}
