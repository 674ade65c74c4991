package main

import (
	"cmp"
	"context"
	"debug/buildinfo"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/scratch"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/verdict"
)

// measure makes one run of a build. layout seeds the order of its functions: where a hot
// loop falls can change a program's speed by a fifth, so each round gets another.
func (c *comparison) measure(ctx context.Context, build *scratch.Build, layout int) (verdict.Run, error) {
	ldflags := fmt.Sprintf("-ldflags=%s -randlayout=%d", cmp.Or(c.values["ldflags"], "-w"), layout)
	if c.script != nil {
		return c.runScript(ctx, build, slices.Concat([]string{ldflags}, c.args))
	}
	return c.runBenchmarks(ctx, build, slices.Concat([]string{ldflags}, c.args))
}

func (c *comparison) runBenchmarks(ctx context.Context, build *scratch.Build, args []string) (verdict.Run, error) {
	defaults := []string{"-count=1"}
	if c.values["bench"] == "" {
		defaults = append(defaults, "-bench=.")
	}
	if c.values["run"] == "" {
		defaults = append(defaults, "-run=^$")
	}
	out, err := c.runGo(ctx, build, "test", slices.Concat(defaults, args))
	run := verdict.Parse(out)
	if err == nil && len(run) == 0 {
		err = fmt.Errorf("no benchmark matches -bench %s, or prints a result on a line of its own; for a main package, use -script", cmp.Or(c.values["bench"], "."))
	}
	return run, err
}

func (c *comparison) runScript(ctx context.Context, build *scratch.Build, args []string) (verdict.Run, error) {
	program := filepath.Join(c.dir, "program.exe")
	if _, err := c.runGo(ctx, build, "build", slices.Concat([]string{"-o", program}, args)); err != nil {
		return nil, err
	}
	if _, err := buildinfo.ReadFile(program); err != nil {
		return nil, errors.New("-script needs a main package")
	}
	start := time.Now()
	out, err := capture(exec.CommandContext(ctx, c.script[0], append(slices.Clone(c.script[1:]), program)...), c.dir)
	if err != nil {
		return nil, failure(filepath.Base(c.script[0]), err, out)
	}
	if run := verdict.Parse(out); len(run) > 0 {
		return run, nil
	}
	return verdict.Parse(fmt.Appendf(nil, "BenchmarkScript 1 %d ns/op", time.Since(start))), nil
}

func (c *comparison) runGo(ctx context.Context, build *scratch.Build, verb string, args []string) ([]byte, error) {
	cmd := exec.CommandContext(ctx, "go", slices.Concat([]string{verb}, build.Flags(), args)...)
	cmd.Env = append(build.Env(), "GOTMPDIR="+c.dir)
	out, err := capture(cmd, c.dir)
	if err != nil {
		return nil, failure("go "+verb, err, out)
	}
	return out, nil
}

func failure(what string, err error, output []byte) error {
	return errors.New(strings.TrimSpace(fmt.Sprintf("%s failed: %v\n%s", what, err, output)))
}
