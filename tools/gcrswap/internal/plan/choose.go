package plan

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/internal/stdlib"
	"golang.org/x/tools/go/packages"
)

// A choice is the packages in which locks may be swapped.
type choice struct {
	own      bool            // those of the user's own modules
	dirs     map[string]bool // and those in these directories
	standard map[string]bool // the ones of dirs that are in the standard library
}

func (c *choice) has(pkg *packages.Package) bool {
	return c.dirs[pkg.Dir] || c.own && !isStandard(pkg) && (pkg.Module == nil || pkg.Module.Main)
}

func (c *choice) add(pkg *packages.Package) {
	c.dirs[pkg.Dir] = true
	if isStandard(pkg) {
		c.standard[pkg.Dir] = true
	}
}

func isStandard(pkg *packages.Package) bool {
	return pkg.Module == nil && !strings.HasPrefix(pkg.PkgPath, "command-line-arguments")
}

// resolveChosen returns the packages that a request chooses. The standard ones must be known before
// the program is loaded, since the others' functions are not read.
func resolveChosen(r Request) (*choice, error) {
	c := &choice{own: r.Chosen == nil, dirs: map[string]bool{}, standard: map[string]bool{}}
	config := r.Config
	config.Mode, config.Tests = packages.NeedName|packages.NeedFiles|packages.NeedModule, false
	for _, pattern := range r.Chosen {
		if err := c.addPattern(config, pattern); err != nil {
			return nil, fmt.Errorf("package pattern %s: %w", pattern, err)
		}
	}
	if r.Chosen != nil {
		return c, nil
	}
	for _, site := range r.Sites {
		for _, pkg := range r.directory.standardPackagesAt(r.GOROOT, site.Text) {
			if why := stdlib.WhyNot(pkg.PkgPath); why != "" {
				return nil, fmt.Errorf("%s: %s", site.Origin, why)
			}
			c.add(pkg)
		}
	}
	return c, nil
}

func (c *choice) addPattern(config packages.Config, pattern string) error {
	matches, err := packages.Load(&config, pattern)
	if err != nil {
		return err
	}
	found, why := false, "it matches no package that the module depends on"
	for _, pkg := range matches {
		switch {
		case pkg.Dir == "" && len(pkg.Errors) > 0:
			why = pkg.Errors[0].Msg
		case isStandard(pkg) && (pattern == "all" || pattern == "..."):
			why = "a standard package is swapped only if it is named"
		case isStandard(pkg) && stdlib.WhyNot(pkg.PkgPath) != "":
			why = stdlib.WhyNot(pkg.PkgPath)
		default:
			found = true
			c.add(pkg)
		}
	}
	if !found {
		return errors.New(why)
	}
	return nil
}

// standardPackagesAt returns the standard packages that a site may be in.
func (d *directory) standardPackagesAt(goroot, site string) (found []*packages.Package) {
	first, _, _ := strings.Cut(site, ".") // no standard path has a dot
	file := site[:max(strings.LastIndexByte(site, ':'), 0)]
	switch {
	case !IsName(site) && standardPackageOf(goroot, file) != "":
		found, _ = packages.Load(&d.config, standardPackageOf(goroot, file))
	case IsName(site) && first != "main" && (strings.Contains(first, "/") || !strings.Contains(site, "/")):
		found = slices.DeleteFunc(d.packagesOf(site), func(pkg *packages.Package) bool { return !isStandard(pkg) || !d.declares(pkg, site) })
	}
	return slices.DeleteFunc(found, func(pkg *packages.Package) bool { return !isStandard(pkg) })
}

// chooseModuleOf chooses the whole module that m is in, since a lock's type may be shared between its packages.
func (p *Plan) chooseModuleOf(m *mention) {
	for _, f := range p.files {
		if !f.chosen && f.Module != nil && m.file.Module != nil && f.Module.Path == m.file.Module.Path {
			f.chosen = true
			for _, other := range f.mentions {
				other.banned = other.whyUntouchable()
			}
		}
	}
}
