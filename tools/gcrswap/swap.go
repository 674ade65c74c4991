package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/scratch"
	"golang.org/x/tools/go/packages"
)

// swap carries out a command, and returns go's exit status.
func swap(ctx context.Context, signals <-chan os.Signal, opts options, c goCommand) (status int, err error) {
	if c.coverage != "" {
		return 0, fmt.Errorf("%s: go instruments the original files for coverage, so nothing would be swapped; leave it out", c.coverage)
	}
	if opts.lib != "" {
		if opts.lib, err = scratch.CheckLibrary(opts.lib); err != nil {
			return 0, fmt.Errorf("-lib: %w", err)
		}
	}
	if c.dir != "" {
		if err := os.Chdir(c.dir); err != nil {
			return 0, fmt.Errorf("-C: %w", err)
		}
	}
	build, err := scratch.New(ctx, scratch.Flags{Overlay: c.overlay, Modfile: c.modfile, Mod: c.mod})
	if err != nil {
		return 0, err
	}
	defer build.Remove()

	p, err := makePlan(ctx, opts, c, build)
	if err != nil {
		return 0, err
	}
	switch c.verb {
	case "list":
		printLocks(os.Stdout, "", p, true)
		return 0, nil
	case "write":
		return 0, write(p, build)
	}
	printLocks(os.Stderr, "gcrswap: ", p, false)
	if err := build.Apply(ctx, p.Files(), opts.lib); err != nil {
		return 0, err
	}
	if ctx.Err() != nil {
		return 0, ctx.Err()
	}
	cmd := exec.Command("go", slices.Concat([]string{c.verb}, build.Flags(), c.args)...)
	cmd.Env, cmd.Stdin, cmd.Stdout, cmd.Stderr = build.Env(), os.Stdin, os.Stdout, os.Stderr
	return runToEnd(cmd, signals)
}

func makePlan(ctx context.Context, opts options, c goCommand, build *scratch.Build) (*plan.Plan, error) {
	if i := slices.IndexFunc(c.targets, func(t string) bool { return strings.Contains(t, "@") && !strings.HasSuffix(t, ".go") }); i >= 0 {
		return nil, fmt.Errorf("%s: a package at a version is built outside any module; require it from one, and name it with -pkg", c.targets[i])
	}
	request := plan.Request{Targets: c.targets, Chosen: opts.packages, Sites: opts.sites}
	editing := c.verb == "list" || c.verb == "write"
	if editing && !slices.ContainsFunc(c.targets, func(t string) bool { return strings.HasSuffix(t, ".go") }) {
		// An edit must hold for every package and test of the user's, not for one build.
		request.Targets = append([]string{"work"}, c.targets...)
		if request.Chosen == nil {
			request.Chosen = c.targets
		}
	}
	request.Config = packages.Config{
		Context:    ctx,
		Env:        build.Env(),
		BuildFlags: slices.Concat(build.Flags(), c.loadFlags),
		Overlay:    build.UserOverlay,
		Tests:      editing || c.verb == "test",
	}
	return plan.Make(request)
}

// printLocks reports the locks that are left alone, and with all set, the others too.
func printLocks(w io.Writer, prefix string, p *plan.Plan, all bool) {
	swapped := 0
	for _, lock := range p.Locks() {
		at := fmt.Sprintf("%s%s:%d: %s", prefix, relative(lock.Position.Filename), lock.Position.Line, lock.Description)
		if lock.Reason != "" {
			fmt.Fprintf(w, "%s: left alone: %s\n", at, lock.Reason)
		} else if swapped++; all {
			fmt.Fprintf(w, "%s: swapped\n", at)
		}
	}
	if len(p.Locks()) == 0 {
		fmt.Fprintf(w, "%sthe chosen packages have no sync.Mutex or sync.RWMutex; name dependencies with -pkg\n", prefix)
		return
	}
	fmt.Fprintf(w, "%s%d swapped, %d left alone\n", prefix, swapped, len(p.Locks())-swapped)
}

func relative(path string) string {
	if dir, err := os.Getwd(); err == nil {
		if rel, err := filepath.Rel(dir, path); err == nil && filepath.IsLocal(rel) {
			return rel
		}
	}
	return path
}

// write makes the planned change in the user's own files, after checking all of them.
func write(p *plan.Plan, build *scratch.Build) error {
	edited := map[string][]byte{}
	for _, f := range p.Files() {
		if _, overlaid := build.UserOverlay[f.Path]; overlaid || f.Module != nil && !f.Module.Main {
			return fmt.Errorf("%s is not one of the main module's own files, so nothing was written; narrow -pkg", f.Path)
		}
		out, err := os.OpenFile(f.Path, os.O_WRONLY, 0)
		if err == nil {
			out.Close()
			edited[f.Path], err = f.Tidy()
		}
		if err != nil {
			return fmt.Errorf("%w; nothing was written", err)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(edited)) {
		if err := replaceFile(path, edited[path]); err != nil {
			return err
		}
	}
	printLocks(os.Stdout, "", p, true)
	for _, path := range p.Unchecked() {
		fmt.Printf("%s mentions a lock but is not in this build: check it under its own build tags\n", relative(path))
	}
	if len(edited) > 0 && !build.HasLibrary() {
		fmt.Printf("Now add the module, which needs go 1.26 in go.mod:\n\tgo mod edit -replace %s=DIRECTORY_OF_CLONE\n\tgo mod tidy\n", plan.Module)
	}
	return nil
}

// replaceFile renames a new file over path, so that a failure leaves the old one whole.
func replaceFile(path string, data []byte) error {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	temp, err := os.CreateTemp(filepath.Dir(path), ".gcrswap-")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	_, err = temp.Write(data)
	if err := errors.Join(err, temp.Chmod(info.Mode()), temp.Close()); err != nil {
		return err
	}
	return os.Rename(temp.Name(), path)
}
