package scratch

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
)

// The library's one dependency is copied into it. The user's own x/sys, which may be older, newer,
// missing or vendored in part, is then left just as it is.
const xsys, xsysCopy = "golang.org/x/sys", "internal/xsys"

// extractLibrary returns package gcr and what it imports, as a module that any program can
// require as it is. Its go.mod names an old Go, and each file the language that it needs.
func extractLibrary(ctx context.Context, from string) (tree, error) {
	files := tree{"go.mod": []byte("module " + plan.Module + "\n\ngo 1.11\n")}
	if err := files.extract(from, "", "affinity", "asm", "gcr", "internal", "runtimehooks", "spinpark"); err != nil {
		return nil, fmt.Errorf("%s does not match this gcrswap: %w", from, err)
	}
	if goMod, err := os.ReadFile(filepath.Join(from, "go.mod")); !bytes.Contains(goMod, []byte(xsys+" ")) {
		return files, err // an earlier release
	}
	var dependency struct{ Dir string }
	cmd := goIn(ctx, from, "mod", "download", "-json", xsys)
	cmd.Env = append(os.Environ(), "GOWORK=off", "GOFLAGS=-mod=readonly")
	if err := goJSON(cmd, &dependency); err != nil {
		return nil, fmt.Errorf("gcr needs %s; fetch it once, with GOWORK=off go -C %s mod download: %w", xsys, from, err)
	}
	return files, files.extract(dependency.Dir, xsysCopy, "cpu", "unix")
}

var buildLine = regexp.MustCompile(`(?m)^//go:build (.*\S)`)

// extract adds the source in some directories of the module at from, under the directory to.
func (t tree) extract(from, to string, dirs ...string) error {
	root := os.DirFS(from)
	add := func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.Name() == "testdata" || entry.Name() == "gcrpprof":
			return fs.SkipDir
		case entry.IsDir() || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		data, err := fs.ReadFile(root, name)
		if strings.HasSuffix(name, ".go") {
			constraint := "go1.26"
			if line := buildLine.FindSubmatchIndex(data[:min(len(data), headerSize)]); line != nil {
				constraint += " && (" + string(data[line[2]:line[3]]) + ")"
				data = append(data[:line[0]], data[line[1]:]...)
			}
			data = bytes.ReplaceAll(data, []byte(`"`+xsys+"/"), []byte(`"`+plan.Module+"/"+xsysCopy+"/"))
			data = append([]byte("//go:build "+constraint+"\n\n"), withOrigin(data, filepath.Join(from, name))...)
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

// headerSize is how far into a file a build constraint is looked for.
const headerSize = 4096
