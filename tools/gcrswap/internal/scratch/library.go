package scratch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"golang.org/x/mod/modfile"
	"golang.org/x/mod/module"
	"golang.org/x/mod/semver"
)

// CheckLibrary returns dir as an absolute path, if it is a copy of gcrlock.
func CheckLibrary(dir string) (string, error) {
	goMod, err := os.ReadFile(filepath.Join(dir, "go.mod"))
	if err != nil || modfile.ModulePath(goMod) != plan.Module {
		return "", fmt.Errorf("%s has no go.mod of %s", dir, plan.Module)
	}
	return filepath.Abs(dir)
}

// A Library is a copy of gcrlock. Version is set if it is in the module cache.
type Library struct{ Dir, Version string }

// FindLibrary returns the library of the commit that this program was built from.
func (b *Build) FindLibrary(ctx context.Context) (Library, error) {
	var clones []string
	if _, file, _, ok := runtime.Caller(0); ok && filepath.IsAbs(file) {
		clones = append(clones, filepath.Join(file, "../../../../.."))
	}
	var tools debug.Module
	if info, ok := debug.ReadBuildInfo(); ok {
		tools = info.Main
	}
	if r := tools.Replace; r != nil && modfile.IsDirectoryPath(r.Path) {
		clones = append(clones, filepath.Dir(r.Path), filepath.Dir(filepath.Join(b.env.Root(), r.Path)))
	}
	for _, clone := range clones {
		if dir, err := CheckLibrary(clone); err == nil {
			return Library{Dir: dir}, nil
		}
	}
	const advice = "cannot find the source of gcrlock; give the directory of a clone with -lib"
	if !semver.IsValid(tools.Version) {
		return Library{}, errors.New(advice)
	}
	lib, err := download(ctx, tools.Version)
	if err != nil {
		err = fmt.Errorf("%s: %w", advice, err)
	}
	return lib, err
}

// download fetches the library at the version of the tools, or else at its commit, since
// the two modules number their versions apart. No proxy has them, so it falls back on git.
func download(ctx context.Context, version string) (lib Library, err error) {
	queries := []string{version}
	if commit, err := module.PseudoVersionRev(version); err == nil {
		queries = append(queries, commit)
	}
	for _, setting := range []string{"GONOSUMDB=", "GOPRIVATE="} {
		for _, query := range queries {
			cmd := goIn(ctx, os.TempDir(), "mod", "download", "-json", plan.Module+"@"+query)
			cmd.Env = append(os.Environ(), "GOWORK=off", "GOFLAGS=-mod=mod", setting+plan.Module)
			err = goJSON(cmd, &lib)
			if err == nil {
				return lib, nil
			}
		}
	}
	return lib, err
}

// required returns the library that the user's modules have, if any. In a vendor directory it has no Dir.
func (b *Build) required(ctx context.Context) (lib Library, ok bool) {
	var found struct {
		Library
		Replace *Library
	}
	if !b.env.HasModules() || goJSON(b.list(ctx, b.listFlags(), "-m", "-json", plan.Module), &found) != nil {
		return Library{}, false
	}
	return *cmp.Or(found.Replace, &found.Library), true
}

// canImport reports whether the user's modules can import some packages as they are. One that is required may
// still be missing from go.sum or from the vendor directory.
func (b *Build) canImport(ctx context.Context, packages ...string) bool {
	return b.list(ctx, append(b.listFlags(), "-deps"), packages...).Run() == nil
}

// checkVendored returns an error if the user has vendored the library, but not all of the needed packages. A copy from
// elsewhere would silently replace the vendored code. imported are the library's packages that the program imports.
func (b *Build) checkVendored(ctx context.Context, needed, imported []string) error {
	flags := append(b.listFlags(), "-e", "-find", "-f={{if .GoFiles}}{{.ImportPath}} {{.Dir}}{{end}}")
	out, err := goOutput(b.list(ctx, flags, slices.Concat(needed, imported)...))
	if err != nil {
		return err
	}
	var vendored []string
	for line := range strings.Lines(string(out)) {
		if path, dir, _ := strings.Cut(strings.TrimSpace(line), " "); dir == filepath.Join(b.env.Root(), "vendor", path) {
			vendored = append(vendored, path)
		}
	}
	if vendored == nil {
		return nil
	}
	command := "go mod vendor"
	if b.env.InWorkspace() {
		command = "go work vendor"
	}
	missing := slices.DeleteFunc(slices.Clone(needed), func(path string) bool { return slices.Contains(vendored, path) })
	if len(missing) == 0 {
		return fmt.Errorf("the vendored gcrlock lacks a package that it imports; run %q, or give a copy of gcrlock with -lib", command)
	}
	return fmt.Errorf(notVendored, missing[0], command)
}

// The build tag keeps the file out of every build. The go command still vendors what it imports, even an internal package.
const notVendored = `gcrlock is vendored, but %[1]s is not in the vendor directory, and this build needs it.
Give a copy of gcrlock with -lib. Or else put this file in a new directory of your module, and run "go mod tidy" and %[2]q:

	//go:build vendored

	package vendored

	import _ %[1]q`

// HasLibrary reports whether the user's modules can import package gcr as they are.
func (b *Build) HasLibrary(ctx context.Context) bool {
	_, ok := b.required(ctx)
	return ok && b.canImport(ctx, plan.Module+"/gcr")
}
