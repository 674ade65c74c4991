package scratch

import (
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
)

// splitGcflags takes a value of -gcflags apart. One with no pattern is for the packages on the command line.
func splitGcflags(value string) (pattern, flags string) {
	value = strings.TrimSpace(value)
	if pattern, flags, ok := strings.Cut(value, "="); ok && !strings.HasPrefix(value, "-") {
		return strings.TrimSpace(pattern), flags
	}
	return "", value
}

// usersGcflags returns a function that gives the user's compiler flags for a package. Only the last -gcflags that matches a package
// counts, so a marker must repeat them.
func (b *Build) usersGcflags(ctx context.Context, p *plan.Plan) (func(pkg string) string, error) {
	byPackage, packages := map[string]string{}, p.Packages()
	for _, value := range b.flags.Gcflags {
		pattern, flags := splitGcflags(value)
		matches, err := b.matcher(ctx, pattern)
		if err != nil {
			return nil, fmt.Errorf("-gcflags=%s: %w", value, err)
		}
		for _, pkg := range packages {
			if matches(pkg) {
				byPackage[pkg.Path] = flags
			}
		}
	}
	return func(pkg string) string { return byPackage[pkg] }, nil
}

// matcher returns the test for a pattern in -gcflags. Asking go list would give too few packages: its search
// stops at another module and passes over directories such as testdata, but the flag reaches those too.
func (b *Build) matcher(ctx context.Context, pattern string) (func(plan.Package) bool, error) {
	switch first, _, _ := strings.Cut(pattern, "/"); {
	case pattern == "":
		return func(pkg plan.Package) bool { return pkg.Named }, nil
	case pattern == "all":
		return func(plan.Package) bool { return true }, nil
	case pattern == "std":
		return func(pkg plan.Package) bool { return pkg.Standard }, nil
	case pattern == "work":
		return func(pkg plan.Package) bool { return pkg.InMainModule }, nil
	case pattern == "tool" || pattern == "cmd":
		out, err := goOutput(b.list(ctx, b.listFlags(), "-e", pattern))
		paths := strings.Fields(string(out))
		return func(pkg plan.Package) bool { return slices.Contains(paths, pkg.Path) }, err
	case first == "." || first == "..":
		return directoryMatcher(pattern)
	}
	fits := wildcardMatcher(pattern)
	return func(pkg plan.Package) bool { return fits(pkg.Path) }, nil
}

// directoryMatcher is for a relative pattern, which goes by a package's directory and not by its import path.
func directoryMatcher(pattern string) (func(plan.Package) bool, error) {
	elements := strings.Split(pattern, "/")
	wild := slices.IndexFunc(elements, func(element string) bool { return strings.Contains(element, "...") })
	if wild < 0 {
		dir, err := filepath.Abs(pattern)
		return func(pkg plan.Package) bool { return pkg.Dir == dir }, err
	}
	root, err := filepath.Abs(filepath.Join(elements[:wild]...))
	fits := wildcardMatcher(strings.Join(elements[wild:], "/"))
	return func(pkg plan.Package) bool {
		below, err := filepath.Rel(root, pkg.Dir)
		return err == nil && filepath.IsLocal(below) && fits(filepath.ToSlash(below))
	}, err
}

// wildcardMatcher returns the test for a path. In the pattern, "..." stands for any text that does not lead into
// a vendor directory, and "net/..." includes net itself.
func wildcardMatcher(pattern string) func(path string) bool {
	// A NUL is in no path, so it can stand for a vendor directory, which the wildcard then leaves out.
	markVendor := func(path string) string { return strings.ReplaceAll("/"+path, "/vendor/", "/\x00/") }
	expression := func(pattern string) string {
		return strings.ReplaceAll(regexp.QuoteMeta(markVendor(strings.ToValidUTF8(pattern, "\uFFFD"))), `\.\.\.`, `[^\x00]*`)
	}
	either := regexp.MustCompile("^(" + expression(pattern) + "|" + expression(strings.TrimSuffix(pattern, "/...")) + ")$")
	return func(path string) bool { return either.MatchString(markVendor(path)) }
}
