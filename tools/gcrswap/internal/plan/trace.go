package plan

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// A trace collects the mentions from which some code gets its types.
type trace struct {
	*Plan
	deep    bool // also look inside named types
	found   []*mention
	foreign string // a standard package with a lock in a type that the code uses
	seen    map[ast.Node]bool
}

func (p *Plan) trace(deep bool, nodes ...ast.Node) *trace {
	t := &trace{Plan: p, deep: deep, seen: map[ast.Node]bool{}}
	t.follow(nodes...)
	return t
}

func (t *trace) follow(nodes ...ast.Node) {
	for _, node := range nodes {
		if t.seen[node] {
			continue
		}
		t.seen[node] = true
		f := t.files[t.fset.File(node.Pos())]
		ast.Inspect(node, func(n ast.Node) bool {
			if i := slices.IndexFunc(f.mentions, func(m *mention) bool { return m.expr == n }); i >= 0 {
				t.found = append(t.found, f.mentions[i])
				return false
			}
			if id, ok := n.(*ast.Ident); ok {
				t.followObject(f.pkg.TypesInfo.ObjectOf(id))
			}
			_, isBody := n.(*ast.BlockStmt)
			return !isBody
		})
	}
}

func (t *trace) followObject(object types.Object) {
	if object == nil || object.Pkg() == nil || !t.deep && !hasLock(object.Type()) {
		return
	}
	if t.files[t.fset.File(object.Pos())] == nil && hasLock(object.Type()) {
		t.foreign = object.Pkg().Path()
	}
	t.follow(t.decls[object.Pos()]...)
}

// hasLock reports whether a lock's type is spelled out in t, not hidden behind a name.
func hasLock(t types.Type) bool {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		return isSyncLock(t.Obj()) || slices.ContainsFunc(slices.Collect(t.TypeArgs().Types()), hasLock)
	case *types.Map:
		return hasLock(t.Key()) || hasLock(t.Elem())
	case interface{ Elem() types.Type }:
		return hasLock(t.Elem())
	case *types.Signature:
		return hasLock(t.Params()) || hasLock(t.Results())
	case *types.Tuple:
		return slices.ContainsFunc(slices.Collect(t.Variables()), varHasLock)
	case *types.Struct:
		return slices.ContainsFunc(slices.Collect(t.Fields()), varHasLock)
	}
	return false
}

func varHasLock(v *types.Var) bool { return hasLock(v.Type()) }

// around returns the code at pos in widening circles: the largest expression that
// starts there, then with what gives its context a type, then its whole statement.
func (f *File) around(pos token.Pos) (circles [][]ast.Node) {
	path := f.enclosing(pos)
	i := 0
	for i+1 < len(path) && path[i+1].Pos() == pos && isExpr(path[i+1]) {
		i++
	}
	circle := []ast.Node{path[i]}
	if i+1 < len(path) {
		circle = append(circle, expectedBy(path[i+1:])...)
	}
	circles = append(circles, circle)
	for _, node := range path {
		switch node.(type) {
		case ast.Stmt, ast.Spec, ast.Decl:
			return append(circles, append(slices.Clip(circle), node))
		}
	}
	return circles
}

func isExpr(node ast.Node) bool {
	_, ok := node.(ast.Expr)
	return ok
}

// expectedBy returns the code that says what type an expression must have, given the
// nodes around it.
func expectedBy(outer []ast.Node) []ast.Node {
	switch parent := outer[0].(type) {
	case *ast.CallExpr:
		return []ast.Node{parent.Fun}
	case *ast.KeyValueExpr:
		return []ast.Node{parent.Key}
	case *ast.ReturnStmt:
		for _, n := range outer {
			if signature := signatureOf(n); signature != nil && signature.Results != nil {
				return []ast.Node{signature.Results}
			}
		}
	case *ast.AssignStmt, *ast.ValueSpec, *ast.BinaryExpr, *ast.SendStmt:
		return outer[:1]
	}
	return nil
}

func signatureOf(node ast.Node) *ast.FuncType {
	switch n := node.(type) {
	case *ast.FuncDecl:
		return n.Type
	case *ast.FuncLit:
		return n.Type
	}
	return nil
}
