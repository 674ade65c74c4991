package scratch

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"golang.org/x/mod/modfile"
)

// CheckLibrary returns dir as an absolute path, if it is a copy of gcrlock.
func CheckLibrary(dir string) (string, error) {
	goMod, err := os.ReadFile(filepath.Join(dir, "go.mod"))
	if err != nil || modfile.ModulePath(goMod) != plan.Module {
		return "", fmt.Errorf("%s has no go.mod of %s", dir, plan.Module)
	}
	return filepath.Abs(dir)
}

// findLibrary returns the source that this program was built from.
func (b *Build) findLibrary(ctx context.Context) (string, error) {
	if _, file, _, ok := runtime.Caller(0); ok && filepath.IsAbs(file) {
		if dir, err := CheckLibrary(filepath.Join(file, "../../../../..")); err == nil {
			return dir, nil
		}
	}
	var module struct{ Dir string }
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Sum != "" {
		if goJSON(ctx, os.TempDir(), &module, "mod", "download", "-json", plan.Module+"@"+info.Main.Version) == nil {
			return module.Dir, nil
		}
	}
	return "", errors.New("cannot find the source of gcrlock; give the directory of a clone with -lib")
}

// addLibrary makes package gcr importable. A program that has it already keeps its own.
func (b *Build) addLibrary(ctx context.Context, lib string) (err error) {
	if m := b.manifest; m.hasLibrary {
		if lib == "" || m.work != nil || m.mod.Module.Mod.Path == plan.Module {
			return nil
		}
		return m.replace(plan.Module, lib)
	}
	if lib == "" {
		if lib, err = b.findLibrary(ctx); err != nil {
			return err
		}
	}
	return errors.Join(extractLibrary(lib, b.path("gcrlock")), b.manifest.add(plan.Module, b.path("gcrlock")))
}

// libraryDirs hold package gcr and what it imports.
var libraryDirs = []string{
	"affinity", "asm", "gcr", "gcr/internal/policy", "gcr/internal/sampler", "runtimehooks", "spinpark",
	"internal/race", "internal/restriction", "internal/step", "internal/tuning",
}

var buildLine = regexp.MustCompile(`(?m)^//go:build (.*\S)`)

// extractLibrary copies package gcr as a module that any program can require as it is.
// Its go.mod names an old Go, and each file the language that it needs. It requires
// nothing, and so upgrades nothing: affinity is taken in its portable form, which has
// no need of x/sys, since neither Mutex nor RWMutex looks at nodes.
func extractLibrary(from, to string) error {
	for _, dir := range libraryDirs {
		entries, err := fs.ReadDir(os.DirFS(from), dir)
		if err != nil {
			return fmt.Errorf("%s does not match this gcrswap: %w", from, err)
		}
		for _, entry := range entries {
			name := entry.Name()
			if entry.IsDir() || strings.HasSuffix(name, "_test.go") || dir == "affinity" && strings.HasSuffix(name, "_linux.go") {
				continue
			}
			path := filepath.Join(from, dir, name)
			data, err := os.ReadFile(path)
			if err != nil {
				return err
			}
			if strings.HasSuffix(name, ".go") {
				constraint := "go1.26"
				if match := buildLine.FindSubmatch(data); match != nil && dir != "affinity" {
					constraint += " && (" + string(match[1]) + ")"
				}
				data = append([]byte("//go:build "+constraint+"\n\n"), withOrigin(buildLine.ReplaceAll(data, nil), path)...)
			}
			if err := writeFile(filepath.Join(to, dir, name), data); err != nil {
				return err
			}
		}
	}
	return writeFile(filepath.Join(to, "go.mod"), []byte("module "+plan.Module+"\n\ngo 1.11\n"))
}
