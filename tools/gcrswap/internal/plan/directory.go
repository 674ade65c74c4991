package plan

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"golang.org/x/tools/go/packages"
)

// A directory finds locks by name without loading the program. It asks the go command once, and reads each package once.
type directory struct {
	config   packages.Config
	all      func() []*packages.Package
	declared map[string]map[string]bool     // the names in each directory
	loaded   map[string][]*packages.Package // by a prefix of a name
}

func newDirectory(config packages.Config) *directory {
	config.Mode, config.Tests = packages.NeedName|packages.NeedFiles|packages.NeedModule, false
	all := sync.OnceValue(func() []*packages.Package {
		all, _ := packages.Load(&config, "all") // if that fails, so will the load of the program
		return all
	})
	return &directory{config, all, map[string]map[string]bool{}, map[string][]*packages.Package{}}
}

// packagesOf returns the packages that a name may begin with, by their paths or their own names.
func (d *directory) packagesOf(name string) (found []*packages.Package) {
	for _, pkg := range d.all() {
		if hasQualifier(name, pkg.PkgPath) || hasQualifier(name, pkg.Name) {
			found = append(found, pkg)
		}
	}
	return found
}

func hasQualifier(name, qualifier string) bool {
	rest, ok := strings.CutPrefix(name, qualifier)
	return ok && strings.HasPrefix(rest, ".")
}

// has reports whether a name is that of a lock, even one that this build leaves out: one in a
// test, under other build tags, or in a package that only another program imports.
func (d *directory) has(name string) bool {
	found := d.packagesOf(name)
	if len(found) == 0 {
		found = d.packagesAtPrefixes(name)
	}
	return slices.ContainsFunc(found, func(pkg *packages.Package) bool { return d.declares(pkg, name) })
}

// packagesAtPrefixes finds a package that nothing imports on this system. An import path may have dots
// of its own, so each way of splitting the name is tried, from the shortest.
func (d *directory) packagesAtPrefixes(name string) []*packages.Package {
	var prefixes []string
	for path.Ext(name) != "" && !strings.Contains(name, "..") && name[0] != '-' {
		name = strings.TrimSuffix(name, path.Ext(name))
		prefixes = append(prefixes, name)
	}
	for _, prefix := range slices.Backward(prefixes) {
		if _, asked := d.loaded[prefix]; !asked {
			found, _ := packages.Load(&d.config, prefix)
			d.loaded[prefix] = slices.DeleteFunc(found, func(pkg *packages.Package) bool { return pkg.Dir == "" })
		}
		if len(d.loaded[prefix]) > 0 {
			return d.loaded[prefix]
		}
	}
	return nil
}

// declares reports whether any file in pkg's directory has a lock of the given name.
func (d *directory) declares(pkg *packages.Package, name string) bool {
	if d.declared[pkg.Dir] == nil {
		d.declared[pkg.Dir] = namesDeclaredBy(pkg)
	}
	return d.declared[pkg.Dir][name]
}

func namesDeclaredBy(pkg *packages.Package) map[string]bool {
	names := map[string]bool{}
	files, _ := filepath.Glob(filepath.Join(pkg.Dir, "*.go"))
	for _, file := range files {
		syntax, err := parser.ParseFile(token.NewFileSet(), file, nil, parser.SkipObjectResolution)
		if err != nil {
			continue
		}
		ast.PreorderStack(syntax, nil, func(node ast.Node, stack []ast.Node) bool {
			if s, ok := node.(*ast.SelectorExpr); ok && firstName(s) == "sync" && strings.HasSuffix(s.Sel.Name, "Mutex") {
				around := slices.Clone(stack)
				slices.Reverse(around)
				for _, name := range append(namesWithin(pkg.PkgPath, around), namesWithin(pkg.Name, around)...) {
					names[name] = true
				}
			}
			return true
		})
	}
	return names
}
