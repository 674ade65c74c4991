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
		if ids = node.Names; embeddedName(node) != nil {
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
	return nil, fmt.Errorf("%w; gcrswap list prints the names", errNoSuchName)
}

var errNoSuchName = errors.New("no sync.Mutex or sync.RWMutex of this build has that name")

// packageOfName returns the package that a name begins with, or nil. An import path may have dots of
// its own, so each way of splitting the name is tried.
func packageOfName(config packages.Config, name string) *packages.Package {
	config.Mode, config.Tests = packages.NeedName|packages.NeedFiles|packages.NeedModule, false
	for candidate := name; path.Ext(candidate) != "" && !strings.Contains(candidate, "..") && candidate[0] != '-'; {
		candidate = strings.TrimSuffix(candidate, path.Ext(candidate))
		if ast.IsExported(strings.TrimPrefix(path.Ext(candidate), ".")) || candidate == "" {
			continue // which saves asking about a type's name
		}
		if found, err := packages.Load(&config, candidate); err == nil && len(found) == 1 && found[0].Dir != "" && found[0].PkgPath == candidate {
			return found[0]
		}
	}
	return nil
}

// existsElsewhere reports whether a name is that of a lock which this build leaves out: one in a
// test, under other build tags, or in a package that only another program imports.
func existsElsewhere(config packages.Config, name string) (exists bool) {
	pkg := packageOfName(config, name)
	if pkg == nil {
		return false
	}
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
				exists = exists || slices.Contains(namesWithin(pkg.PkgPath, around), name)
			}
			return true
		})
	}
	return exists
}
