package main

import (
	"cmp"
	"context"
	"debug/buildinfo"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/scratch"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/verdict"
)

// measure makes one run of a build. layout seeds the order of its functions: where a hot
// loop falls can change a program's speed by a fifth, so each round gets another.
// If only is set, it chooses the benchmarks.
func (c *comparison) measure(ctx context.Context, build *scratch.Build, layout int, only string) (verdict.Run, error) {
	if c.script != nil {
		return c.runScript(ctx, build, c.argsFor(layout))
	}
	run, _, err := c.runBenchmarks(ctx, build, only, c.argsFor(layout))
	return run, err
}

func (c *comparison) argsFor(layout int) []string {
	return slices.Concat([]string{fmt.Sprintf("-ldflags=%s -randlayout=%d", cmp.Or(c.values["ldflags"], "-w"), layout)}, c.args)
}

var (
	errNoBenchmark = errors.New("no benchmark matches")
	endsInProcs    = regexp.MustCompile(`-\d+$`)
)

// runBenchmarks passes -v, under which go test writes a result in one piece, whatever the benchmark prints.
func (c *comparison) runBenchmarks(ctx context.Context, build *scratch.Build, only string, args []string) (_ verdict.Run, output []byte, _ error) {
	pattern := cmp.Or(only, c.values["bench"], ".")
	defaults := []string{"-count=1", "-v", "-json=false", "-vet=off", "-bench=" + pattern}
	if c.values["run"] == "" {
		defaults = append(defaults, "-run=^$")
	}
	out, err := c.runGo(ctx, build, "test", slices.Concat(defaults, args))
	if err != nil {
		return nil, nil, err
	}
	run := c.reader.Benchmarks(out)
	lost := verdict.Unreported(out, run, depthOf(pattern))
	switch {
	case len(lost) > 0 && c.values["skip"] == "": // a benchmark whose parts are all skipped says nothing
		return nil, nil, fmt.Errorf("%s ran, and gave no result that can be read; mend it, or leave it out with -bench or -skip", strings.Join(lost, ", "))
	case len(run) == 0 && endsInProcs.MatchString(pattern):
		return nil, nil, fmt.Errorf("%w -bench %s; leave out the number at the end, which is GOMAXPROCS", errNoBenchmark, pattern)
	case len(run) == 0:
		return nil, nil, fmt.Errorf("%w -bench %s; for a main package, use -script", errNoBenchmark, pattern)
	}
	return run, out, nil
}

// depthOf returns how many levels of sub-benchmarks a -bench pattern names. Of alternatives, the deepest counts.
func depthOf(pattern string) (depth int) {
	for alternative := range strings.SplitSeq(pattern, "$|^") {
		depth = max(depth, 1+strings.Count(alternative, "/"))
	}
	return depth
}

func (c *comparison) runScript(ctx context.Context, build *scratch.Build, args []string) (verdict.Run, error) {
	program := filepath.Join(c.dir, "program.exe")
	if _, err := c.runGo(ctx, build, "build", slices.Concat([]string{"-o", program}, args)); err != nil {
		return nil, err
	}
	if _, err := buildinfo.ReadFile(program); err != nil {
		return nil, errors.New("-script needs a main package")
	}
	start, stopClock := time.Now(), watchCPU(program)
	out, err := capture(exec.CommandContext(ctx, c.script[0], append(slices.Clone(c.script[1:]), program)...), c.dir)
	cpu := stopClock()
	if err != nil {
		return nil, failure(filepath.Base(c.script[0]), err, out)
	}
	elapsed, run := time.Since(start), c.reader.Script(out)
	if name := c.reader.Lacks(run); name != "" {
		return nil, fmt.Errorf("no number follows %q in what %s printed:\n%s", name, filepath.Base(c.script[0]), tail(out))
	}
	c.timedOutput = nil
	if len(run) == 0 {
		c.timedOutput = new(tail(out))
		run = c.reader.Benchmarks(fmt.Appendf(nil, "BenchmarkScript 1 %d ns/op", elapsed))
	}
	verdict.AddCPU(run, cpu, out)
	return run, nil
}

// tail returns the end of some output.
func tail(output []byte) string {
	lines := strings.Split(strings.TrimSpace(string(output[max(len(output)-4096, 0):])), "\n")
	return strings.ToValidUTF8(strings.Join(lines[max(len(lines)-30, 0):], "\n"), "")
}

func (c *comparison) runGo(ctx context.Context, build *scratch.Build, verb string, args []string) ([]byte, error) {
	cmd := build.Go(ctx, verb, args...)
	cmd.Env = append(cmd.Env, "GOTMPDIR="+c.dir)
	out, err := capture(cmd, c.dir)
	if err != nil {
		return nil, failure("go "+verb, err, out)
	}
	return out, nil
}

func failure(what string, err error, output []byte) error {
	return errors.New(strings.TrimSpace(fmt.Sprintf("%s failed: %v\n%s", what, err, output)))
}
