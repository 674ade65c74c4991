package plan

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

// A lock's name does not depend on its line, so it survives edits and upgrades. It is the import path of its
// package, and then each function, type, field or variable around it: database/sql.DB.mu.

// names returns the names of the locks that m declares. There are several in "var a, b sync.Mutex".
func (m *mention) names() []string {
	return namesWithin(m.file.importPath, m.file.enclosing(m.expr.Pos()))
}

// namesWithin returns the names of a lock that is inside the given nodes, of which the innermost is first.
func namesWithin(pkg string, nodes []ast.Node) []string {
	names := []string{pkg}
	for _, node := range slices.Backward(nodes) {
		var longer []string
		for _, part := range namesGivenBy(node) {
			for _, name := range names {
				longer = append(longer, name+"."+part)
			}
		}
		if longer != nil {
			names = longer
		}
	}
	if names[0] == pkg {
		return []string{pkg + "._"}
	}
	return names
}

// namesGivenBy returns what node may add to the name of a lock that is declared inside it.
func namesGivenBy(node ast.Node) (names []string) {
	var ids []*ast.Ident
	switch node := node.(type) {
	case *ast.FuncDecl:
		if node.Recv != nil && len(node.Recv.List) > 0 {
			return []string{firstName(node.Recv.List[0].Type) + "." + node.Name.Name}
		}
		ids = append(ids, node.Name)
	case *ast.TypeSpec:
		ids = append(ids, node.Name)
	case *ast.ValueSpec:
		ids = node.Names
	case *ast.AssignStmt:
		if id, ok := node.Lhs[0].(*ast.Ident); ok {
			ids = append(ids, id)
		}
	case *ast.Field:
		ids = node.Names
		if embeddedName(node) != nil {
			ids = []*ast.Ident{embeddedName(node)}
		}
	}
	for _, id := range ids {
		names = append(names, id.Name)
	}
	return names
}

func firstName(expr ast.Expr) string {
	for node := range ast.Preorder(expr) {
		if id, ok := node.(*ast.Ident); ok {
			return id.Name
		}
	}
	return ""
}

// IsName reports whether a site is given by name, and not as file:line.
func IsName(site string) bool { return !strings.Contains(site, ":") && !strings.HasSuffix(site, ".go") }

// named returns the mentions that have a name. In place of the import path, it may begin with the
// package's own name, if only one package then fits.
func (p *Plan) named(name string) ([]*mention, error) {
	byName := map[string][]*mention{}
	var fits, similar []string
	for _, m := range p.mentions {
		for _, full := range m.names() {
			byName[full] = append(byName[full], m)
			short := m.file.pkg.Name + strings.TrimPrefix(full, m.file.importPath)
			switch {
			case len(byName[full]) > 1:
			case short == name:
				fits = append(fits, full)
			case strings.HasPrefix(name, m.file.importPath+".") || strings.HasPrefix(name, m.file.pkg.Name+"."):
				similar = append(similar, full)
			}
		}
	}
	switch {
	case byName[name] != nil:
		return byName[name], nil
	case len(fits) == 1:
		return byName[fits[0]], nil
	case len(fits) > 1:
		return nil, fmt.Errorf("it matches %d locks; name one of them:\n\t%s", len(fits), strings.Join(fits, "\n\t"))
	case len(similar) > 0:
		return nil, fmt.Errorf("%w; that package has:\n\t%s", errNoSuchName, strings.Join(similar[:min(len(similar), 20)], "\n\t"))
	}
	return nil, fmt.Errorf("%w; gcrswap -pkg PACKAGE list prints the names in a package", errNoSuchName)
}

var errNoSuchName = errors.New("no sync.Mutex or sync.RWMutex of this build has that name")

// packagesOfName returns the packages that a name may begin with, by their paths or their own names.
func packagesOfName(config packages.Config, name string) (found []*packages.Package) {
	config.Mode, config.Tests = packages.NeedName|packages.NeedFiles|packages.NeedModule, false
	all, _ := packages.Load(&config, "all") // if that fails, so will the load of the program
	for _, pkg := range all {
		if strings.HasPrefix(name, pkg.PkgPath+".") || strings.HasPrefix(name, pkg.Name+".") {
			found = append(found, pkg)
		}
	}
	return found
}

// existsElsewhere reports whether a name is that of a lock which this build leaves out: one in a
// test, under other build tags, or in a package that only another program imports.
func existsElsewhere(config packages.Config, name string) bool {
	found := packagesOfName(config, name)
	if len(found) == 0 {
		found = packagesAtPrefixes(config, name)
	}
	return slices.ContainsFunc(found, func(pkg *packages.Package) bool { return declares(pkg, name) })
}

// packagesAtPrefixes finds a package that nothing imports on this system. An import path may have dots
// of its own, so each way of splitting the name is tried.
func packagesAtPrefixes(config packages.Config, name string) []*packages.Package {
	config.Mode, config.Tests = packages.NeedName|packages.NeedFiles, false
	var prefixes []string
	for ; path.Ext(name) != "" && !strings.Contains(name, "..") && name[0] != '-'; prefixes = append(prefixes, name) {
		name = strings.TrimSuffix(name, path.Ext(name))
	}
	found, _ := packages.Load(&config, prefixes...)
	return slices.DeleteFunc(found, func(pkg *packages.Package) bool { return pkg.Dir == "" })
}

// declares reports whether any file in pkg's directory has a lock of the given name.
func declares(pkg *packages.Package, name string) (exists bool) {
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
				exists = exists || slices.Contains(append(namesWithin(pkg.PkgPath, around), namesWithin(pkg.Name, around)...), name)
			}
			return true
		})
	}
	return exists
}
