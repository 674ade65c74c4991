package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/scratch"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/verdict"
)

// A trial is the plain build, a swapped one and the control, and their runs so far.
type trial struct {
	*comparison
	builds     [verdict.Builds]*scratch.Build
	names      [verdict.Builds]string
	unaffected []verdict.Benchmark
	done       []verdict.Round
}

// controlLayouts keeps the control's layouts apart from those of the plain build.
const controlLayouts = 1 << 20

// try runs the plain build and the one that p plans in turn, and prints the verdicts.
func (c *comparison) try(ctx context.Context, p *plan.Plan, name string) ([]verdict.Line, error) {
	swapped, err := c.newBuild()
	if err != nil {
		return nil, err
	}
	defer swapped.Remove()
	if err := swapped.Apply(ctx, p, scratch.Options{Lib: c.lib}); err != nil {
		return nil, err
	}
	t := trial{comparison: c}
	t.builds = [...]*scratch.Build{verdict.Plain: c.plain, verdict.Swapped: swapped, verdict.Control: c.plain}
	t.names = [...]string{verdict.Plain: "plain", verdict.Swapped: name, verdict.Control: "control"}
	affected, unaffected := c.trace(ctx, p)
	t.unaffected = unaffected
	if unaffected == nil || affected != nil {
		if err := t.runAll(ctx, verdict.Pattern(affected...)); err != nil {
			return nil, err
		}
	}
	lines, err := t.settle(ctx)
	progress("")
	c.results.Tables = append(c.results.Tables, table{p.Asked(), lines})
	err = errors.Join(err, verdict.Print(c.out, lines))
	c.noteDrift(lines)
	return lines, err
}

// trace returns the benchmarks that use a lock which p swaps, and those that use none. Both are nil if
// all are affected, or if that cannot be told.
func (c *comparison) trace(ctx context.Context, p *plan.Plan) (affected, unaffected []verdict.Benchmark) {
	if c.script != nil {
		return nil, nil
	}
	progress("finding the benchmarks that use a swapped lock")
	traced, err := c.newBuild()
	if err != nil {
		return nil, nil
	}
	defer traced.Remove()
	if traced.Apply(ctx, p, scratch.Options{Trace: verdict.Marker}) != nil {
		return nil, nil
	}
	run, output, err := c.runBenchmarks(ctx, traced, "", c.argsFor(1))
	unaffected = c.reader.Untouched(output)
	if err != nil || unaffected == nil {
		return nil, nil // a real fault will show again in the runs that count
	}
	for _, b := range run.Benchmarks() {
		if !slices.Contains(unaffected, b) {
			affected = append(affected, b)
		}
	}
	return affected, unaffected
}

// runAll makes the first rounds, of the benchmarks that match only, or of all.
func (t *trial) runAll(ctx context.Context, only string) error {
	start := time.Now()
	for round := range t.rounds {
		status := fmt.Sprintf("run %d of %d", round+1, t.rounds)
		if round > 0 {
			status += ", about " + seconds(time.Since(start)/time.Duration(round)*time.Duration(t.rounds-round)) + " left"
		}
		if err := t.round(ctx, only, status); err != nil {
			return err
		}
	}
	return nil
}

// round runs the benchmarks that match only, or all, on each build.
func (t *trial) round(ctx context.Context, only, status string) error {
	n := len(t.done)
	var round verdict.Round
	progress(status)
	for i := range verdict.Builds {
		side, layout := (n+i)%verdict.Builds, 1+n // none always goes first
		if side == verdict.Control {
			layout += controlLayouts
		}
		detail(status + ": " + t.names[side])
		run, err := t.measure(ctx, t.builds[side], layout, only)
		if err == nil {
			err = t.reader.Save(t.saver, t.names[side], run)
		}
		if err != nil {
			return fmt.Errorf("the %s build: %w", t.names[side], err)
		}
		round[side] = run
	}
	t.done = append(t.done, round)
	return nil
}

// settle adds rounds of the inconclusive benchmarks for as long as the budget lasts. It judges
// again only when their number has grown by half, since each look is a chance to be wrong.
func (t *trial) settle(ctx context.Context) (lines []verdict.Line, err error) {
	full := len(t.done)
	judge := func() []verdict.Line { return t.reader.Judge(t.done, full, t.unaffected) }
	deadline := time.Now().Add(t.budget)
	for lines = judge(); err == nil && verdict.Has(lines, verdict.Inconclusive) && time.Now().Before(deadline); lines = judge() {
		undecided := verdict.BenchmarksOf(verdict.With(lines, verdict.Inconclusive))
		progress("")
		fmt.Fprintf(os.Stderr, "gcrswap: %d inconclusive after %d runs; adding more, with %s left\n", len(undecided), len(t.done), seconds(time.Until(deadline)))
		for more := len(t.done) / 2; err == nil && more > 0 && time.Now().Before(deadline); more-- {
			err = t.round(ctx, verdict.Pattern(undecided...), fmt.Sprintf("run %d, %s left", len(t.done)+1, seconds(time.Until(deadline))))
		}
	}
	return lines, err
}

// noteDrift says so if the plain build's figures have moved since the first table.
func (c *comparison) noteDrift(lines []verdict.Line) {
	for _, first := range c.results.Tables[0].Benchmarks {
		for _, l := range lines {
			if l.Benchmark == first.Benchmark && min(l.Plain, first.Plain) > 0 && max(l.Plain/first.Plain, first.Plain/l.Plain) >= verdict.Drift {
				fmt.Fprintf(c.out, "The machine has changed since the first table, where the plain build of %s gave %s. Each table holds for its own state.\n",
					l.Name, first.Show(first.Plain))
			}
		}
	}
}

func seconds(d time.Duration) string { return d.Round(time.Second).String() }
