package plan

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"path/filepath"
	"slices"
)

// This file finds the swaps that would compile and still change what a program does.

// addedMethods are those that gcr's locks have and sync's do not.
var addedMethods = []string{"LockContext", "RLockContext", "SetName", "Stats"}

// banShadowing leaves alone an embedded lock whose added methods could hide, or clash
// with, ones that the struct gets from another embedded field.
func (p *Plan) banShadowing() {
	for _, pkg := range p.packages {
		for expr, value := range pkg.TypesInfo.Types {
			if _, ok := expr.(*ast.StructType); !ok {
				continue
			}
			for _, name := range addedMethods {
				if object, path, _ := types.LookupFieldOrMethod(value.Type, true, pkg.Types, name); object != nil && len(path) > 1 {
					ban(p.embeddedLocks(value.Type, len(path)-1), fmt.Sprintf("gcr's %s method would hide the one at %s", name, p.where(object.Pos())))
				}
			}
		}
	}
}

// embeddedLocks returns the mentions of the locks that t embeds, to the given depth.
func (p *Plan) embeddedLocks(t types.Type, depth int) (found []*mention) {
	if pointer, ok := t.Underlying().(*types.Pointer); ok {
		t = pointer.Elem()
	}
	if s, ok := t.Underlying().(*types.Struct); ok && depth > 0 {
		for field := range s.Fields() {
			if field.Embedded() && hasLock(field.Type()) {
				found = append(found, p.trace(false, p.decls[field.Pos()]...).found...)
			} else if field.Embedded() {
				found = append(found, p.embeddedLocks(field.Type(), depth-1)...)
			}
		}
	}
	return found
}

// findAssertions groups each type assertion to a lock with every lock of that type
// that is handled as a value, and so might be what the assertion meets.
func (p *Plan) findAssertions() {
	var asserted, values []*mention
	for _, f := range p.files {
		ast.PreorderStack(f.syntax, nil, func(node ast.Node, stack []ast.Node) bool {
			expr, ok := node.(ast.Expr)
			if !ok {
				return true
			}
			value := f.pkg.TypesInfo.Types[expr]
			switch parent := stack[len(stack)-1]; {
			case value.Type == nil || !hasLock(value.Type):
			case value.IsType() && isAssertion(parent):
				asserted = append(asserted, p.trace(false, expr).found...)
			case value.IsValue() && isPassedOn(parent, expr):
				values = append(values, p.trace(false, expr).found...)
			}
			return true
		})
	}
	p.asserted = map[string][]*mention{}
	slices.SortFunc(asserted, func(a, b *mention) int { return int(a.expr.Pos() - b.expr.Pos()) })
	for i, m := range append(asserted, values...) {
		if i < len(asserted) || p.asserted[m.name] != nil {
			p.asserted[m.name] = append(p.asserted[m.name], m)
		}
	}
}

func isAssertion(parent ast.Node) bool {
	switch parent.(type) {
	case *ast.TypeAssertExpr, *ast.CaseClause:
		return true
	}
	return false
}

func isPassedOn(parent ast.Node, expr ast.Expr) bool {
	switch parent := parent.(type) {
	case *ast.CallExpr:
		return parent.Fun != expr
	case *ast.AssignStmt, *ast.ValueSpec, *ast.ReturnStmt, *ast.CompositeLit, *ast.KeyValueExpr, *ast.SendStmt:
		return true
	}
	return false
}

func (p *Plan) reconcileAssertions() (changed bool) {
	for _, group := range p.asserted {
		reason := fmt.Sprintf("it may meet the type assertion at %s, and not every lock that may can be swapped", p.where(group[0].expr.Pos()))
		changed = align(group, reason) || changed
	}
	return changed
}

func (p *Plan) where(pos token.Pos) string {
	position := p.fset.Position(pos)
	return fmt.Sprintf("%s:%d", filepath.Base(position.Filename), position.Line)
}
