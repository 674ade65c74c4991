package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

// An experiment is a list of cases.
type experiment struct {
	name, about string
	duration    time.Duration // of one run, unless -time says otherwise
	cases       func(*session) []comparison

	find  func(context.Context, *session) ([]comparison, error) // in place of cases, if listing them takes work
	print func(io.Writer, *session, []results.Result)           // in place of a table
}

// A session is one invocation of bench.
type session struct {
	*options
	runTime     time.Duration // of the current experiment
	timingWaits bool          // the runs under way are long ones; see runWaits
	stepsPerNs  float64
	saved       io.Writer
	progress    io.Writer
	programs    programs
}

func runExperiments(ctx context.Context, opts *options, stdout, stderr io.Writer) error {
	saved, err := openSaved(opts.output)
	if err != nil {
		return err
	}
	defer saved.Close()
	s := &session{options: opts, stepsPerNs: workload.Calibrate(), saved: saved, progress: ifTerminal(stderr)}
	defer s.programs.remove()
	if opts.experiments == nil {
		return s.tour(ctx, stdout)
	}
	if err := results.WriteHeader(io.MultiWriter(s.saved, stdout), describeMachine()); err != nil {
		return err
	}
	measured := 0
	for _, e := range opts.experiments {
		runs, err := s.runExperiment(ctx, e)
		measured += len(runs)
		if e.print != nil && len(runs) > 0 {
			e.print(stdout, s, runs)
		} else {
			printTables(stdout, runs)
		}
		if ctx.Err() != nil {
			return fmt.Errorf("interrupted after %d runs; -o has saved them, if it was given", measured)
		}
		if err != nil {
			return err
		}
	}
	if measured == 0 {
		return errors.New("-only matches no case; it is matched against the first column of the tables, with slashes for spaces")
	}
	return nil
}

// openSaved opens the file that -o names, if any, for appending.
func openSaved(path string) (*os.File, error) {
	if err := results.CheckAppendable(startOf(path)); err != nil {
		return nil, fmt.Errorf("-o %s: %w", path, err)
	}
	f, err := os.OpenFile(cmp.Or(path, os.DevNull), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o666)
	if err != nil {
		return nil, fmt.Errorf("-o: %w", err)
	}
	return f, nil
}

// startOf returns the first bytes of a regular file, or nothing.
func startOf(path string) []byte {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	f, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer f.Close()
	start, _ := io.ReadAll(io.LimitReader(f, 16))
	return start
}

// ifTerminal discards progress that would go to a file or a pipe.
func ifTerminal(w io.Writer) io.Writer {
	if f, ok := w.(*os.File); ok {
		if info, err := f.Stat(); err != nil || info.Mode()&os.ModeCharDevice == 0 {
			return io.Discard
		}
	}
	return w
}

func (s *session) showProgress(text string) { fmt.Fprintf(s.progress, "\r%-40s\r", text) }

// runExperiment returns what it has measured even if it fails.
func (s *session) runExperiment(ctx context.Context, e experiment) (runs []results.Result, err error) {
	s.runTime = cmp.Or(s.duration, e.duration)
	defer s.showProgress("")
	var cases []comparison
	if e.find == nil {
		cases = e.cases(s)
	} else {
		cases, err = e.find(ctx, s)
		if err != nil {
			return nil, err
		}
	}
	cases = slices.DeleteFunc(cases, func(c comparison) bool {
		return s.only != nil && !s.only.MatchString(results.Result{Experiment: e.name, Params: c.params}.Name())
	})
	for i, c := range cases {
		s.showProgress(fmt.Sprintf("%s: case %d of %d", strings.ToLower(e.name), i+1, len(cases)))
		more, err := s.runCase(ctx, e.name, c)
		runs = append(runs, more...)
		if err != nil {
			return runs, err
		}
		more, err = s.runWaits(ctx, e.name, c)
		runs = append(runs, more...)
		if err != nil {
			return runs, err
		}
	}
	return runs, nil
}

func printTables(w io.Writer, runs []results.Result) {
	for _, cases := range results.Experiments(runs) {
		for _, t := range results.Tabulate(cases) {
			printTable(w, t)
		}
	}
}

func printTable(w io.Writer, t results.Table) {
	fmt.Fprintf(w, "\n%s (core to core now: %v)\n", t.Title, workload.CoreLatency())
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(tw, strings.Join(t.Header, "\t"))
	for _, row := range t.Rows {
		texts := make([]string, len(row))
		for i, entry := range row {
			texts[i] = entry.Text
		}
		fmt.Fprintln(tw, strings.Join(texts, "\t"))
	}
	tw.Flush()
}

// param formats a part of a benchmark's name.
func param[T string | int | int64 | float64](key string, value T) results.Param {
	return results.Param{Key: key, Value: fmt.Sprint(value)}
}
