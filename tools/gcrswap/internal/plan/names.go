package plan

import (
	"bytes"
	"cmp"
	"go/ast"
	"path/filepath"
	"slices"
	"strings"
)

// declaration returns a name for the lock that m declares which does not depend on its line, such as
// database/sql.DB.mu. It is the package, and then each function, type, field or variable around the lock.
func (m *mention) declaration() string {
	parts := []string{m.file.qualifier()}
	for _, node := range slices.Backward(m.file.enclosing(m.expr.Pos())) {
		parts = append(parts, namesGivenBy(node)...)
	}
	return strings.Join(parts, ".")
}

// qualifier returns the name of f's package as a stack trace gives it.
func (f *File) qualifier() string {
	if f.pkg.Name == "main" {
		return "main"
	}
	return f.pkg.PkgPath
}

// namesGivenBy returns what node adds to the name of a lock that is declared inside it.
func namesGivenBy(node ast.Node) []string {
	var name ast.Expr
	switch node := node.(type) {
	case *ast.FuncDecl:
		if node.Recv != nil && len(node.Recv.List) > 0 {
			return []string{firstName(node.Recv.List[0].Type), node.Name.Name}
		}
		name = node.Name
	case *ast.TypeSpec:
		name = node.Name
	case *ast.ValueSpec:
		name = node.Names[0]
	case *ast.AssignStmt:
		name = node.Lhs[0]
	case *ast.Field:
		if len(node.Names) > 0 {
			name = node.Names[0]
		} else if embedded := embeddedName(node); embedded != nil {
			name = embedded
		}
	}
	if id, ok := name.(*ast.Ident); ok {
		return []string{id.Name}
	}
	return nil
}

func firstName(expr ast.Expr) string {
	for node := range ast.Preorder(expr) {
		if id, ok := node.(*ast.Ident); ok {
			return id.Name
		}
	}
	return ""
}

// A Call is a line that takes a swapped lock.
type Call struct {
	Package, File string
	Line          int
	Lock          string
}

// Calls returns every line that takes a swapped lock, where the source shows which lock that is.
func (p *Plan) Calls() (calls []Call) {
	for _, f := range p.files {
		for node := range ast.Preorder(f.syntax) {
			method, ok := node.(*ast.SelectorExpr)
			if !ok || method.Sel.Name != "Lock" && method.Sel.Name != "RLock" {
				continue
			}
			if found := p.receiverOf(f, method); len(found) > 0 && found[0].swapped {
				at := p.fset.Position(method.Sel.Pos())
				calls = append(calls, Call{f.qualifier(), filepath.Base(at.Filename), at.Line, found[0].declaration()})
			}
		}
	}
	slices.SortFunc(calls, func(a, b Call) int {
		return cmp.Or(cmp.Compare(a.Package, b.Package), cmp.Compare(a.File, b.File), a.Line-b.Line, cmp.Compare(a.Lock, b.Lock))
	})
	return slices.Compact(calls)
}

// ServesProfile reports whether the program seems to put the restriction profile at its usual address.
func (p *Plan) ServesProfile() bool {
	for _, f := range p.files {
		ours := f.Module != nil && f.Module.Path == Module && f.pkg.Name != "main"
		if !ours && f.pkg.Imports[gcrPath+"/gcrpprof"] != nil && bytes.Contains(f.source, []byte(`/debug/pprof/restriction"`)) {
			return true
		}
	}
	return false
}
