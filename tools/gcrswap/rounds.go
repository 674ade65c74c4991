package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/scratch"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/verdict"
)

// A trial is the plain build and a swapped one, and their runs so far.
type trial struct {
	*comparison
	builds [2]*scratch.Build
	names  [2]string
	runs   [2][]verdict.Run
}

// try runs the plain build and the one that p plans in turn, and prints the verdicts.
func (c *comparison) try(ctx context.Context, p *plan.Plan, name string) ([]verdict.Line, error) {
	swapped, err := c.newBuild()
	if err != nil {
		return nil, err
	}
	defer swapped.Remove()
	if err := swapped.Apply(ctx, p.Files(), c.lib); err != nil {
		return nil, err
	}
	t := trial{comparison: c, builds: [2]*scratch.Build{c.plain, swapped}, names: [2]string{"plain", name}}
	start := time.Now()
	for round := range c.rounds {
		status := fmt.Sprintf("run %d of %d", round+1, c.rounds)
		if round > 0 {
			status += ", about " + seconds(time.Since(start)/time.Duration(round)*time.Duration(c.rounds-round)) + " left"
		}
		if err := t.round(ctx, "", status); err != nil {
			return nil, err
		}
	}
	lines, err := t.settle(ctx)
	progress("")
	return lines, errors.Join(err, verdict.Print(os.Stdout, lines))
}

// round runs the benchmarks that match only, or all, on each build.
func (t *trial) round(ctx context.Context, only, status string) error {
	n := len(t.runs[0])
	for _, side := range [2]int{n % 2, 1 - n%2} { // neither always goes first
		progress(status + ": " + t.names[side])
		run, err := t.measure(ctx, t.builds[side], 1+n, only)
		if err == nil {
			err = t.reader.Save(t.saver, t.names[side], run)
		}
		if err != nil {
			return fmt.Errorf("the %s build: %w", t.names[side], err)
		}
		t.runs[side] = append(t.runs[side], run)
	}
	return nil
}

// settle adds rounds of the inconclusive benchmarks for as long as the budget lasts. It judges
// again only when their number has grown by half, since each look is a chance to be wrong.
func (t *trial) settle(ctx context.Context) (lines []verdict.Line, err error) {
	judge := func() []verdict.Line { return t.reader.Judge(t.runs[0], t.runs[1], t.rounds) }
	deadline := time.Now().Add(t.budget)
	for lines = judge(); err == nil && verdict.Has(lines, verdict.Inconclusive) && time.Now().Before(deadline); lines = judge() {
		undecided := verdict.With(lines, verdict.Inconclusive)
		progress("")
		fmt.Fprintf(os.Stderr, "gcrswap: %d inconclusive after %d runs; adding more, with %s left\n", len(undecided), len(t.runs[0]), seconds(time.Until(deadline)))
		for more := len(t.runs[0]) / 2; err == nil && more > 0 && time.Now().Before(deadline); more-- {
			err = t.round(ctx, verdict.Pattern(undecided), fmt.Sprintf("run %d, %s left", len(t.runs[0])+1, seconds(time.Until(deadline))))
		}
		pairs := min(len(t.runs[0]), len(t.runs[1]))
		t.runs[0], t.runs[1] = t.runs[0][:pairs], t.runs[1][:pairs]
	}
	return lines, err
}

func seconds(d time.Duration) string { return d.Round(time.Second).String() }

// progress replaces the last line of a terminal.
func progress(text string) {
	if info, err := os.Stderr.Stat(); err == nil && info.Mode()&os.ModeCharDevice != 0 {
		fmt.Fprintf(os.Stderr, "\r%-72.72s\r", text)
	}
}
