package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/gcrlock/gcrlock/bench/internal/report"
	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/soak"
)

// runReport returns at once on an interrupt, and leaves the work to end with the program.
func runReport(ctx context.Context, args []string, stdout io.Writer) error {
	done := make(chan error, 1)
	go func() { done <- writeReport(args, stdout) }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return errors.New("interrupted")
	}
}

func writeReport(args []string, stdout io.Writer) error {
	flags := newFlagSet()
	page := flags.String("o", "report.html", "write the page to `file`")
	headline := flags.String("headline", "", "also write the chart of the avl experiment to this SVG `file`")
	limit := flags.Int("limit", results.DefaultLimitMB, "read at most this many `MB` of results")
	paths, err := parseSubcommand(flags, args, stdout)
	if err != nil {
		return err
	}
	if *limit < 1 || *limit > 1<<20 {
		return fmt.Errorf("-limit %d: need a number of MB from 1 to %d", *limit, 1<<20)
	}
	if len(paths) == 0 {
		return errors.New("report needs a results file; save one with: bench -o results.txt")
	}
	file := results.File{LimitMB: *limit}
	for _, path := range paths {
		if sameFile(path, *page) || sameFile(path, *headline) {
			return fmt.Errorf("%s is both read and written", path)
		}
		if err := file.Load(path); err != nil {
			return err
		}
	}
	if *headline != "" {
		if err := render(*headline, file, report.Headline); err != nil {
			return err
		}
	}
	if err := render(*page, file, report.Page); err != nil {
		return err
	}
	fmt.Fprintf(stdout, "wrote %s from %d runs\n", *page, file.Runs())
	if n := len(file.Sets); n > 1 {
		fmt.Fprintf(stdout, "they are from %d machines or set-ups, which the page keeps apart\n", n)
	}
	return nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func render(path string, file results.File, draw func(io.Writer, results.File) error) error {
	var buf bytes.Buffer
	if err := draw(&buf, file); err != nil {
		return err
	}
	return os.WriteFile(path, buf.Bytes(), 0o666)
}

func runSoak(ctx context.Context, args []string, stdout io.Writer) error {
	flags := newFlagSet()
	span := flags.Duration("time", 15*time.Minute, "how long to run")
	seed := flags.Uint64("seed", uint64(time.Now().Unix()), "seed of the random choices")
	if err := parseFlagsOnly("soak", flags, args, stdout); err != nil {
		return err
	}
	if *span <= 0 {
		return fmt.Errorf("-time %v: need a positive time", *span)
	}
	ctx, cancel := context.WithTimeout(ctx, *span)
	defer cancel()
	return soak.Run(ctx, *seed, stdout)
}
