package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/scratch"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/verdict"
	"golang.org/x/perf/benchfmt"
)

// A comparison is the compare command at work.
type comparison struct {
	*job
	rounds int
	budget time.Duration // for further rounds, in each table
	search bool
	script []string
	reader verdict.Reader

	json, failOnSlower bool
	out                io.Writer // for what a person reads
	results            results

	// What the script printed last, if that had no figure, so that it is judged by its run time.
	timedOutput *string

	dir   string // for binaries, profiles and the go command's own scratch files
	plain *scratch.Build
	runs  bytes.Buffer // for -o
	saver *benchfmt.Writer
}

func compare(ctx context.Context, j *job) (err error) {
	c := &comparison{job: j, out: os.Stdout, results: newResults()}
	if err := c.readFlags(); err != nil {
		return err
	}
	c.dir, err = os.MkdirTemp("", "gcrswap-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(c.dir)
	c.plain, err = j.newBuild()
	if err != nil {
		return err
	}
	defer c.plain.Remove()
	defer progress("")
	c.saver = benchfmt.NewWriter(&c.runs)

	err = c.run(ctx)
	if path := j.values["o"]; path != "" && c.runs.Len() > 0 { // also what an interrupt has left
		err = errors.Join(err, c.reader.SaveUnits(c.saver), scratch.WriteWhole(path, c.runs.Bytes(), 0o644))
	}
	if err == nil && c.json {
		err = c.results.print()
	}
	if err == nil && c.failOnSlower && c.results.slower() {
		return errSlower
	}
	return err
}

func (c *comparison) run(ctx context.Context) error {
	whole, err := c.plan(ctx, c.plain, c.sites)
	if err != nil {
		return err
	}
	var suspects []suspect
	if c.search {
		whole, suspects, err = c.findSuspects(ctx, whole)
		if err != nil {
			return err
		}
	}
	progress("")
	alone, err := c.trySole(ctx, suspects, whole)
	if err != nil {
		return err
	}
	if alone != nil && alone[0].wins() {
		c.advise(whole, nil, alone)
		fmt.Fprintln(c.out, "The other locks have little waiting, and were not tried. To try them all together, add -search=false.")
		return nil
	}
	if alone != nil {
		fmt.Fprintln(c.out, "\nAll the locks together:")
	}
	return c.tryAll(ctx, whole, suspects, alone)
}

// tryAll tries the whole plan, and then the suspects, unless alone has the verdicts on those already.
func (c *comparison) tryAll(ctx context.Context, whole *plan.Plan, suspects []suspect, alone []change) (err error) {
	printLocks(os.Stderr, "gcrswap: ", whole, c.sites != nil)
	var lines []verdict.Line
	if len(whole.Files()) > 0 {
		lines, err = c.try(ctx, whole, "swapped")
	} else if !slices.ContainsFunc(suspects, func(s suspect) bool { return s.Reason == "" }) {
		for _, s := range suspects {
			fmt.Fprintf(c.out, "%s, cannot be tried: %s\n", s.heading(), s.Reason)
		}
		fmt.Fprintln(c.out, "No lock is swapped, so there is nothing to compare.")
		return nil
	}
	switch {
	case err != nil:
		return err
	case lines != nil && c.timedOutput != nil && !verdict.Has(lines, verdict.Faster) && !verdict.Has(lines, verdict.Slower):
		fmt.Fprintf(c.out, blindScript, cmp.Or(*c.timedOutput, "(nothing)"))
		return nil
	case !c.search:
		return nil
	case alone == nil:
		alone, err = c.tryEach(ctx, suspects, whole, lines)
	}
	if err == nil {
		c.advise(whole, lines, alone)
	}
	return err
}

const blindScript = `
It cannot tell. The script printed no figure that gcrswap knows, and its run time shows no
difference, as that of a load of fixed duration never does. It printed:

%s

Name the text before a figure with -higher or -lower, or print a line such as "BenchmarkLoad 1 2500 req/s".
`

func (c *comparison) readFlags() (err error) {
	count := cmp.Or(c.values["count"], "10")
	c.rounds, err = strconv.Atoi(count)
	if err != nil || c.rounds < verdict.FewestRuns {
		return fmt.Errorf("%s: a verdict needs %d runs or more, so give compare -count %[2]d or more", c.origin("count"), verdict.FewestRuns)
	}
	c.budget, err = time.ParseDuration(cmp.Or(c.values["budget"], "1m"))
	if err != nil || c.budget < 0 {
		return fmt.Errorf("%s: need a time such as 90s, or 0", c.origin("budget"))
	}
	for _, flag := range c.own {
		if better := map[string]verdict.Direction{"higher": verdict.Higher, "lower": verdict.Lower}[flag.name]; better != verdict.Unknown {
			if strings.Trim(flag.value, ":= ") == "" {
				return fmt.Errorf("-%s: need a unit, or the text that comes before a number", flag.name)
			}
			c.reader.Named = append(c.reader.Named, verdict.Named{Name: strings.TrimRight(flag.value, ":= "), Better: better})
		}
	}
	c.search = true
	for name, on := range map[string]*bool{"search": &c.search, "json": &c.json, "fail-on-slower": &c.failOnSlower} {
		*on, err = strconv.ParseBool(cmp.Or(c.values[name], strconv.FormatBool(*on)))
		if err != nil {
			return fmt.Errorf("-%s: need true or false", name)
		}
	}
	if c.json {
		c.out = os.Stderr
	}
	for _, name := range []string{"c", "n", "list", "fuzz", "mutexprofile"} {
		if value, set := c.values[name]; set && value != "false" {
			return fmt.Errorf("%s does not go with compare; use gcrswap test", c.origin(name))
		}
	}
	if script, set := c.values["script"]; set {
		c.script, err = findScript(script)
		if err != nil {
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
