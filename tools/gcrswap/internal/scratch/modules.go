package scratch

import (
	"bytes"
	"errors"
	"go/version"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
)

// copies maps the root directories of modules to their contents.
type copies map[string]tree

// put replaces a file, and reports whether its module was copied.
func (c copies) put(path string, data []byte) bool {
	for dir := filepath.Dir(path); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if t, ok := c[dir]; ok {
			t[path[len(dir):]] = withOrigin(data, path)
			return true
		}
	}
	return false
}

// A source is a module to copy.
type source struct {
	module, version, dir string
	goMod                []byte
}

// copyModules copies the modules in the module cache that have swapped files, where
// the go command refuses an overlay, and returns the other files. A vendor directory cannot
// take one more module, so all of its modules are copied and it is not used.
func (b *Build) copyModules(files []*plan.File) (others []*plan.File, err error) {
	sources, err := b.vendored()
	if err != nil {
		return nil, err
	}
	for _, f := range files {
		if m := f.Module; m != nil && !m.Main && b.inModuleCache(m.Dir) {
			goMod, err := os.ReadFile(m.GoMod) // the cache has one even for a module that lacks it
			if err != nil {
				return nil, err
			}
			sources = append(sources, source{module: m.Path, dir: m.Dir, goMod: goMod})
		}
	}
	slices.SortStableFunc(sources, func(a, b source) int { return strings.Compare(a.dir, b.dir) })
	sources = slices.CompactFunc(sources, func(a, b source) bool { return a.dir == b.dir })
	all := copies{}
	for _, s := range sources {
		all[s.dir] = tree{}
	}
	for _, s := range sources {
		if err := all.read(s.dir); err != nil {
			return nil, err
		}
		all[s.dir][string(filepath.Separator)+"go.mod"] = s.goMod
	}
	others = slices.DeleteFunc(slices.Clone(files), func(f *plan.File) bool { return all.put(f.Path, b.swapped(f)) })
	for _, s := range sources {
		dir, err := b.store(all[s.dir])
		if err == nil && s.version != "" && b.manifest.mod != nil {
			err = b.manifest.mod.AddRequire(s.module, s.version)
		}
		if err := errors.Join(err, b.manifest.replace(s.module, dir)); err != nil {
			return nil, err
		}
	}
	return others, nil
}

// vendorDir returns the vendor directory, if the go command would use one.
func (b *Build) vendorDir() string {
	dir := filepath.Join(b.manifest.root, "vendor")
	list, err := os.ReadFile(filepath.Join(dir, "modules.txt"))
	automatic := b.mod == "" && version.Compare("go"+b.manifest.goVersion, "go1.14") >= 0 &&
		bytes.HasPrefix(list, []byte("## workspace")) == (b.manifest.work != nil)
	if err != nil || !automatic && b.mod != "vendor" {
		return ""
	}
	return dir
}

// vendored reads vendor/modules.txt, and turns vendoring off.
func (b *Build) vendored() (sources []source, err error) {
	dir := b.vendorDir()
	if dir == "" {
		return nil, nil
	}
	list, err := os.ReadFile(filepath.Join(dir, "modules.txt"))
	for line := range strings.Lines(string(list)) {
		// "# module version", and then perhaps "## explicit; go 1.21".
		if fields := strings.Fields(line); len(fields) >= 3 && fields[0] == "#" && fields[2] != "=>" {
			sources = append(sources, source{fields[1], fields[2], filepath.Join(dir, fields[1]), []byte("module " + fields[1] + "\n")})
		} else if _, goVersion, ok := strings.Cut(line, " go "); ok && strings.HasPrefix(line, "##") && len(sources) > 0 {
			last := &sources[len(sources)-1]
			last.goMod = append(last.goMod, "go "+goVersion...)
		}
	}
	b.mod = "mod" // the scratch go.mod may be brought up to date
	if b.manifest.work != nil {
		b.mod = "readonly"
	}
	return sources, err
}

// read fills in a module's tree, without the others nested in it.
func (c copies) read(from string) error {
	return filepath.WalkDir(from, func(path string, entry fs.DirEntry, err error) error {
		if _, nested := c[path]; nested && path != from {
			return fs.SkipDir
		}
		if path == from && errors.Is(err, fs.ErrNotExist) || err == nil && entry.IsDir() {
			return nil // a vendored module may have no packages
		}
		if err != nil {
			return err
		}
		data, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		if rel := filepath.ToSlash(path[len(from):]); strings.HasSuffix(rel, ".go") && !strings.Contains(rel, "/testdata/") {
			data = withOrigin(data, path)
		}
		c[from][path[len(from):]] = data
		return nil
	})
}

// withOrigin makes stack traces and profiles name the file that source was copied from.
func withOrigin(source []byte, path string) []byte {
	return append([]byte("//line "+path+":1:1\n"), bytes.TrimPrefix(source, []byte("\ufeff"))...)
}
