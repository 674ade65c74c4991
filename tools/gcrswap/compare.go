package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/scratch"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/verdict"
	"golang.org/x/perf/benchfmt"
)

// A comparison is the compare command at work.
type comparison struct {
	*job
	rounds int
	search bool
	script []string
	dir    string // for binaries, profiles and the go command's own scratch files
	plain  *scratch.Build
	saved  bytes.Buffer
	saver  *benchfmt.Writer
}

func compare(ctx context.Context, j *job) (err error) {
	c := &comparison{job: j}
	if err := c.readFlags(); err != nil {
		return err
	}
	if c.dir, err = os.MkdirTemp("", "gcrswap-"); err != nil {
		return err
	}
	defer os.RemoveAll(c.dir)
	if c.plain, err = j.newBuild(); err != nil {
		return err
	}
	defer c.plain.Remove()
	defer progress("")
	c.saver = benchfmt.NewWriter(&c.saved)

	whole, err := j.plan(ctx, c.plain, j.sites)
	if err != nil {
		return err
	}
	printLocks(os.Stderr, "gcrswap: ", whole, j.sites != nil)
	lines, first, err := c.try(ctx, whole, "swapped")
	if err == nil && c.search {
		err = c.searchLocks(ctx, whole, lines, first)
	}
	if path := j.values["o"]; err == nil && path != "" {
		err = scratch.WriteWhole(path, c.saved.Bytes(), 0o644)
	}
	return err
}

func (c *comparison) readFlags() (err error) {
	count := cmp.Or(c.values["count"], "10")
	if c.rounds, err = strconv.Atoi(count); err != nil || c.rounds < verdict.FewestRuns {
		return fmt.Errorf("-count %s: a verdict needs %d runs or more", count, verdict.FewestRuns)
	}
	if c.search, err = strconv.ParseBool(cmp.Or(c.values["search"], "true")); err != nil {
		return errors.New("-search: need true or false")
	}
	for _, name := range []string{"c", "n", "json", "list", "fuzz", "mutexprofile"} {
		if value, set := c.values[name]; set && value != "false" {
			return fmt.Errorf("-%s does not go with compare; use gcrswap test", name)
		}
	}
	if script, set := c.values["script"]; set {
		if c.script, err = findScript(script); err != nil {
			return fmt.Errorf("-script: %w", err)
		}
	}
	if path, set := c.values["o"]; set {
		if err := checkWritable(path); err != nil {
			return fmt.Errorf("-o %s: %w", path, err)
		}
	}
	return nil
}

// findScript takes the path of a program, or a program and its arguments.
func findScript(script string) ([]string, error) {
	words := strings.Fields(script)
	if len(words) == 0 {
		return nil, errors.New("need a command")
	}
	if _, err := os.Stat(script); err == nil {
		words = []string{script}
	}
	if info, err := os.Stat(words[0]); err == nil && !info.IsDir() {
		words[0], _ = filepath.Abs(words[0])
	}
	_, err := exec.LookPath(words[0])
	return words, err
}

// checkWritable fails now, rather than after all the runs.
func checkWritable(path string) error {
	if info, err := os.Stat(path); path == "" || err == nil && !info.Mode().IsRegular() {
		return errors.New("need the name of a file")
	}
	probe, err := os.CreateTemp(filepath.Dir(path), ".gcrswap-")
	if err != nil {
		return errors.Unwrap(err)
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// try runs the plain build and the one that p plans in turn, and prints the verdicts. It
// also returns the first plain run.
func (c *comparison) try(ctx context.Context, p *plan.Plan, name string) ([]verdict.Line, verdict.Run, error) {
	swapped, err := c.newBuild()
	if err != nil {
		return nil, nil, err
	}
	defer swapped.Remove()
	if err := swapped.Apply(ctx, p.Files(), c.lib); err != nil {
		return nil, nil, err
	}
	builds, names := [2]*scratch.Build{c.plain, swapped}, [2]string{"plain", name}
	var runs [2][]verdict.Run
	for round := range c.rounds {
		for _, side := range [2]int{round % 2, 1 - round%2} { // neither always goes first
			progress(fmt.Sprintf("run %d of %d: %s", round+1, c.rounds, names[side]))
			run, err := c.measure(ctx, builds[side], 1+round)
			if err != nil {
				return nil, nil, fmt.Errorf("the %s build: %w", names[side], err)
			}
			runs[side] = append(runs[side], run)
		}
	}
	progress("")
	lines := verdict.Judge(runs[0], runs[1])
	return lines, runs[0][0], errors.Join(
		verdict.Print(os.Stdout, lines), verdict.Save(c.saver, names[0], runs[0]), verdict.Save(c.saver, names[1], runs[1]))
}

// progress replaces the last line of a terminal.
func progress(text string) {
	if info, err := os.Stderr.Stat(); err == nil && info.Mode()&os.ModeCharDevice != 0 {
		fmt.Fprintf(os.Stderr, "\r%-72.72s\r", text)
	}
}
