package scratch

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
)

// A dependency is a module that the library needs, which is copied into it. A program cannot link two versions of one package.
// The user's own, which may be older, newer, missing or vendored in part, is then left just as it is.
type dependency struct {
	module, copy string
	packages     []string
}

var (
	xsys  = dependency{"golang.org/x/sys", "internal/xsys", []string{"cpu", "unix"}}
	pprof = dependency{"github.com/google/pprof", "internal/pprof", []string{"profile"}}
)

// extractLibrary returns package gcr and what it imports, as a module that requires no other. It has gcrpprof if withProfile is set.
func extractLibrary(ctx context.Context, from string, withProfile bool) (tree, error) {
	files := tree{"go.mod": []byte("module " + plan.Module + "\n\ngo 1.26.0\n")}
	needs, without := []dependency{xsys}, []string{"gcrprom", "gcrpprof", "observe"}
	if withProfile {
		needs, without = append(needs, pprof), without[:1]
	}
	if err := files.extract(from, "", without, "affinity", "asm", "gcr", "internal", "runtimehooks", "spinpark"); err != nil {
		return nil, fmt.Errorf("%s does not match this gcrswap: %w", from, err)
	}
	goMod, err := os.ReadFile(filepath.Join(from, "go.mod"))
	for _, d := range needs {
		if err == nil && bytes.Contains(goMod, []byte(d.module+" ")) { // the first release needed none
			err = files.extractDependency(ctx, from, d)
		}
	}
	return files, err
}

func (t tree) extractDependency(ctx context.Context, lib string, d dependency) error {
	var downloaded struct{ Dir string }
	cmd := goIn(ctx, lib, "mod", "download", "-json", d.module)
	cmd.Env = append(os.Environ(), "GOWORK=off", "GOFLAGS=-mod=readonly")
	if err := goJSON(cmd, &downloaded); err != nil {
		return fmt.Errorf("gcr needs %s; fetch it once, with GOWORK=off go -C %s mod download: %w", d.module, lib, err)
	}
	return t.extract(downloaded.Dir, d.copy, nil, d.packages...)
}

// extract adds the source in some directories of the module at from, under the directory to. It
// leaves out the directories whose names are in without.
func (t tree) extract(from, to string, without []string, dirs ...string) error {
	root := os.DirFS(from)
	add := func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (entry.Name() == "testdata" || slices.Contains(without, entry.Name())):
			return fs.SkipDir
		case entry.IsDir() || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		data, err := fs.ReadFile(root, name)
		if strings.HasSuffix(name, ".go") {
			for _, d := range []dependency{xsys, pprof} {
				data = bytes.ReplaceAll(data, []byte(`"`+d.module+"/"), []byte(`"`+plan.Module+"/"+d.copy+"/"))
			}
		}
		t[path.Join(to, name)] = data
		return err
	}
	for _, dir := range dirs {
		if err := fs.WalkDir(root, dir, add); err != nil {
			return err
		}
	}
	return nil
}
