package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// programs builds the benchmarks that run as programs of their own, once each, in a
// directory that lasts for the session.
type programs struct {
	dir   string
	built map[string]bool
	spent time.Duration // on building

	// layout seeds the order of functions. Where a hot loop falls in a cache line can
	// change a program's speed by a fifth, so each round gets the next.
	layout int
}

// layouts bounds the time that linking takes.
const layouts = 10

const benchModule = "github.com/gcrlock/gcrlock/bench"

// The two ways to build a program.
const (
	plain   = "plain"
	swapped = "gcrswap"
)

func (p *programs) remove() { os.RemoveAll(p.dir) }

// once returns the path for name, which create has filled in on the first call.
func (p *programs) once(name string, create func(path string) error) (path string, err error) {
	if p.dir == "" {
		p.dir, err = os.MkdirTemp("", "gcr-bench-")
		if err != nil {
			return "", err
		}
		p.built = map[string]bool{}
	}
	path = filepath.Join(p.dir, name)
	if !p.built[name] {
		start, before := time.Now(), p.spent
		err = create(path)
		p.built[name], p.spent = err == nil, before+time.Since(start)
	}
	return path, err
}

// build compiles a program in dir with the go command, or with gcrswap for the packages
// that match pattern. goArgs start with the verb.
func (p *programs) build(ctx context.Context, name, how, dir, pattern string, goArgs ...string) (string, error) {
	return p.once(fmt.Sprint(name, "-", how, p.layout, ".exe"), func(path string) error {
		command := []string{"go"}
		if how == swapped {
			gcrswap, err := p.gcrswap(ctx)
			if err != nil {
				return err
			}
			command = []string{gcrswap, "-pkg", pattern}
		}
		flags := []string{goArgs[0], "-o", path, fmt.Sprint("-ldflags=-w -randlayout=", p.layout)}
		return runTool(ctx, dir, slices.Concat(command, flags, goArgs[1:])...)
	})
}

func (p *programs) gcrswap(ctx context.Context) (string, error) {
	return p.once("gcrswap.exe", func(path string) error {
		return runTool(ctx, "", "go", "build", "-o", path, "github.com/gcrlock/gcrlock/tools/gcrswap")
	})
}

// newModule makes dir a module with the given files.
func newModule(dir string, files map[string][]byte) error {
	err := errors.Join(os.Mkdir(dir, 0o777), os.WriteFile(filepath.Join(dir, "go.mod"), []byte("module scratch\n\ngo 1.26\n"), 0o666))
	for name, data := range files {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), data, 0o666))
	}
	return err
}

func runTool(ctx context.Context, dir string, command ...string) error {
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Dir, cmd.Cancel = dir, func() error { return cmd.Process.Signal(os.Interrupt) }
	if _, err := output(cmd); err != nil {
		return fmt.Errorf("%s, which must run inside the gcrlock checkout: %w", strings.Join(command, " "), err)
	}
	return nil
}
