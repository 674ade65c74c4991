package plan

import (
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/internal/stdlib"
)

// This file finds the source file that a site names. The name may come from a profile of a build
// that was made on another machine, or with -trimpath.

var (
	versionInPath = regexp.MustCompile(`@v[^/]*`)
	escapedUpper  = regexp.MustCompile(`![a-z]`) // as the module cache writes a capital letter
	rooted        = regexp.MustCompile(`^(/|[A-Za-z]:/)`)
)

// normal returns a file's name with slashes, and without the marks of the module cache.
func normal(name string) string {
	name = versionInPath.ReplaceAllString(strings.ReplaceAll(name, `\`, "/"), "")
	return path.Clean(escapedUpper.ReplaceAllStringFunc(name, func(s string) string { return strings.ToUpper(s[1:]) }))
}

func endsWith(name, suffix string) bool { return name == suffix || strings.HasSuffix(name, "/"+suffix) }

// standardPackageOf returns the standard package that has the named file, or "".
func standardPackageOf(goroot, name string) string {
	name = normal(name)
	if at := strings.LastIndex("/"+name, "/src/"); at >= 0 {
		name = name[at+len("src/"):]
	} else if _, err := os.Stat(name); err == nil || rooted.MatchString(name) {
		return "" // it is not from a build with -trimpath
	}
	if info, err := os.Stat(filepath.Join(goroot, "src", name)); err != nil || info.IsDir() || path.Dir(name) == "." {
		return ""
	}
	return path.Dir(name)
}

// fileNamed returns the file of this build that name stands for. It must agree on the package, and
// not only on the file's own name.
func (p *Plan) fileNamed(name string) (*File, error) {
	absolute, _ := filepath.Abs(name)
	standard := standardPackageOf(p.goroot, name)
	best, matches := 1, map[string]*File{}
	for _, f := range p.files {
		if f.Path == absolute {
			return f, nil
		}
		fit := f.fit(name, standard)
		if fit > best {
			best, matches = fit, map[string]*File{}
		}
		if fit == best {
			matches[f.Path] = f
		}
	}
	paths := slices.Sorted(maps.Keys(matches))
	switch {
	case len(paths) == 1:
		return matches[paths[0]], nil
	case len(paths) > 1:
		return nil, fmt.Errorf("it matches %d files; name one of them:\n\t%s", len(paths), strings.Join(paths, "\n\t"))
	case standard != "":
		return nil, &StandardError{standard}
	}
	return nil, fmt.Errorf("no file of this build is named %s, in that package", path.Base(normal(name)))
}

// fit returns how well name matches f, or 0 if it does not. standard is name's standard package, if any.
func (f *File) fit(name, standard string) int {
	foreign := standard != "" || strings.Contains(name, "@v") || strings.Contains(normal(name), "/vendor/")
	name = normal(name)
	imported := f.pkg.PkgPath + "/" + filepath.Base(f.Path)
	switch {
	case isStandard(f.pkg) != (standard != ""):
	case endsWith(name, imported): // the module cache, a vendor directory, GOROOT or -trimpath
		return 1000 + len(imported)
	case foreign:
	case endsWith(normal(f.Path), name): // the end of the path, as a person types it
		return 1
	case rooted.MatchString(name) && f.Module != nil && f.Editable():
		// The user's own file, in a checkout elsewhere.
		if inModule, err := filepath.Rel(f.Module.Dir, f.Path); err == nil && endsWith(name, normal(inModule)) {
			return len(inModule)
		}
	}
	return 0
}

// A StandardError says that a site is in a standard package which has not been chosen or is not in the build.
type StandardError struct{ Package string }

func (e *StandardError) Error() string {
	if why := stdlib.WhyNot(e.Package); why != "" {
		return why
	}
	return fmt.Sprintf("it is in the standard package %s; if the program imports that, add -pkg %[1]s", e.Package)
}
