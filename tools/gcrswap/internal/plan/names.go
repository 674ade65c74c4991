package plan

import (
	"errors"
	"fmt"
	"go/ast"
	"slices"
	"strings"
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

// shorten returns one of m's names with the package's own name in place of its import path.
func (m *mention) shorten(name string) string {
	return m.file.pkg.Name + strings.TrimPrefix(name, m.file.importPath)
}

// A nameIndex finds locks by name.
type nameIndex struct {
	mentions map[string][]*mention
	byShort  map[string][]string // the full names
	all      []string            // in order of position
}

func (p *Plan) nameIndex() *nameIndex {
	if p.names != nil {
		return p.names
	}
	x := &nameIndex{mentions: map[string][]*mention{}, byShort: map[string][]string{}}
	for _, m := range p.mentions {
		for _, full := range m.names() {
			if x.mentions[full] == nil {
				x.all, x.byShort[m.shorten(full)] = append(x.all, full), append(x.byShort[m.shorten(full)], full)
			}
			x.mentions[full] = append(x.mentions[full], m)
		}
	}
	p.names = x
	return x
}

// named returns the mentions that have a name. In place of the import path, it may begin with the
// package's own name, if only one package then fits.
func (p *Plan) named(name string) ([]*mention, error) {
	x := p.nameIndex()
	byName, fits := x.mentions, x.byShort[name]
	switch {
	case byName[name] != nil:
		return byName[name], nil
	case len(fits) == 1:
		return byName[fits[0]], nil
	case len(fits) > 1:
		return nil, fmt.Errorf("it matches %d locks; name one of them:\n\t%s", len(fits), strings.Join(fits, "\n\t"))
	}
	similar := slices.DeleteFunc(slices.Clone(x.all), func(full string) bool {
		f := byName[full][0].file
		return !strings.HasPrefix(name, f.importPath+".") && !strings.HasPrefix(name, f.pkg.Name+".")
	})
	if len(similar) > 0 {
		return nil, fmt.Errorf("%w; that package has:\n\t%s", errNoSuchName, strings.Join(similar[:min(len(similar), 20)], "\n\t"))
	}
	return nil, fmt.Errorf("%w; gcrswap -pkg PACKAGE list prints the names in a package", errNoSuchName)
}

var errNoSuchName = errors.New("no sync.Mutex or sync.RWMutex of this build has that name")
