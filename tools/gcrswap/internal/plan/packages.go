package plan

import (
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

// This file says what a build must know of the program's packages.

// A Package is what the go command's patterns go by.
type Package struct {
	Path, Dir    string
	Named        bool // it is on the command line
	Standard     bool
	InMainModule bool
}

// Packages returns every package of the build. Tests are left out, since they get the flags of the package that they test.
func (p *Plan) Packages() (all []Package) {
	named := p.Named()
	for pkg := range packages.Postorder(p.roots) {
		if builtAs(pkg) == pkg.PkgPath {
			all = append(all, Package{
				Path: pkg.PkgPath, Dir: pkg.Dir, Named: slices.Contains(named, pkg.PkgPath),
				Standard: isStandard(pkg), InMainModule: pkg.Module != nil && pkg.Module.Main,
			})
		}
	}
	return all
}

// namedPackages returns the packages on the command line, without their tests.
func (p *Plan) namedPackages() []*packages.Package {
	return slices.DeleteFunc(slices.Clone(p.roots), func(pkg *packages.Package) bool {
		return pkg.ForTest != "" || pkg.Name == "main" && strings.HasSuffix(pkg.PkgPath, ".test") && p.tests
	})
}

// Named returns the import paths of the packages on the command line.
func (p *Plan) Named() (paths []string) {
	for _, pkg := range p.namedPackages() {
		paths = append(paths, pkg.PkgPath)
	}
	return paths
}

// Mains returns the directories of those that are main packages, by import path.
func (p *Plan) Mains() map[string]string {
	dirs := map[string]string{}
	for _, pkg := range p.namedPackages() {
		if pkg.Name == "main" {
			dirs[pkg.PkgPath] = pkg.Dir
		}
	}
	return dirs
}

// Importers returns the packages outside the library that import it already, and Imported those that they import.
func (p *Plan) Importers() []string { importers, _ := p.libraryImports(); return importers }
func (p *Plan) Imported() []string  { _, imported := p.libraryImports(); return imported }

func (p *Plan) libraryImports() (importers, imported []string) {
	from, to := map[string]bool{}, map[string]bool{}
	for _, pkg := range p.packages {
		for _, other := range pkg.Imports {
			if partOfGCR(other) && !partOfGCR(pkg) && !strings.HasSuffix(pkg.PkgPath, ".test") {
				from[builtAs(pkg)], to[other.PkgPath] = true, true
			}
		}
	}
	return slices.Sorted(maps.Keys(from)), slices.Sorted(maps.Keys(to))
}
