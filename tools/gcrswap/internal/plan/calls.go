package plan

import (
	"bytes"
	"cmp"
	"go/ast"
	"path/filepath"
	"slices"
)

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
				for _, pkg := range f.inStackTraces() {
					calls = append(calls, Call{pkg, filepath.Base(at.Filename), at.Line, found[0].names()[0]})
				}
			}
		}
	}
	slices.SortFunc(calls, func(a, b Call) int {
		return cmp.Or(cmp.Compare(a.Package, b.Package), cmp.Compare(a.File, b.File), a.Line-b.Line, cmp.Compare(a.Lock, b.Lock))
	})
	return slices.Compact(calls)
}

// inStackTraces returns the names that a stack trace may give to f's package. A main package has its path in its tests.
func (f *File) inStackTraces() []string {
	if f.pkg.Name == "main" {
		return []string{"main", f.pkg.PkgPath}
	}
	return []string{f.pkg.PkgPath}
}

// ServesProfile reports whether the program seems to put the named profile at its usual address.
func (p *Plan) ServesProfile(name string) bool {
	for _, f := range p.files {
		if !f.partOfGCR() && f.pkg.Imports[gcrPath+"/gcrpprof"] != nil && bytes.Contains(f.source, []byte("/debug/pprof/"+name+`"`)) {
			return true
		}
	}
	return false
}
