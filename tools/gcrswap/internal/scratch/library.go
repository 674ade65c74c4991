package scratch

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"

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
		clones = append(clones, filepath.Dir(b.manifest.absolute(r.Path)))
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

// HasLibrary reports whether the user's modules can import package gcr as they are. One
// that is required may still be missing from go.sum or from the vendor directory.
func (b *Build) HasLibrary(ctx context.Context) bool {
	if !b.manifest.namesLibrary {
		return false
	}
	cmd := goIn(ctx, "", slices.Concat([]string{"list", "-deps"}, b.Flags(), []string{plan.Module + "/gcr"})...)
	cmd.Env = b.Env()
	return cmd.Run() == nil
}

// addLibrary makes package gcr importable. A program that is not lacking it keeps its own,
// unless lib is set.
func (b *Build) addLibrary(ctx context.Context, lib string, lacking bool) error {
	if b.generated.file != "" {
		return b.addGenerated(ctx, lib, lacking)
	}
	if m := b.manifest; !lacking {
		if lib == "" || m.work != nil || m.mod.Module.Mod.Path == plan.Module {
			return nil
		}
		return m.replace(plan.Module, lib)
	}
	return b.addCopy(ctx, lib)
}

// addCopy brings a copy of the library in lib into the build. lib may be "".
func (b *Build) addCopy(ctx context.Context, lib string) error {
	if lib == "" {
		found, err := b.FindLibrary(ctx)
		lib = found.Dir
		if err != nil {
			return err
		}
	}
	files, err := extractLibrary(ctx, lib, b.generated, b.manifest.namesLibrary && b.generated.file != "")
	if err != nil {
		return err
	}
	version, modified := versionOf(ctx, lib)
	b.LibraryVersion = version
	if modified {
		b.LibraryVersion += "+dirty"
	}
	dir, err := b.store(files)
	return errors.Join(err, b.manifest.addLibrary(dir, version))
}

// Vendors reports whether the user's dependencies are in a vendor directory.
func (b *Build) Vendors() bool { return b.vendorDir() != "" }

// InWorkspace reports whether the user builds with a go.work.
func (b *Build) InWorkspace() bool { return b.manifest.work != nil }
