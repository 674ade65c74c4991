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
	Lock, Short   string // its name, and the form of that which begins with the package's own name
}

// Calls returns every line that takes a swapped lock, where the source shows which lock that is. They are in order of their lines.
func (p *Plan) Calls() (calls []Call) {
	for _, f := range p.files {
		for node := range ast.Preorder(f.syntax) {
			method, ok := node.(*ast.SelectorExpr)
			if !ok || method.Sel.Name != "Lock" && method.Sel.Name != "RLock" {
				continue
			}
			if found := p.receiverOf(f, method); len(found) > 0 && found[0].swapped {
				at, name := p.fset.Position(method.Sel.Pos()), found[0].names()[0]
				for _, pkg := range f.inStackTraces() {
					calls = append(calls, Call{pkg, filepath.Base(at.Filename), at.Line, name, found[0].shorten(name)})
				}
			}
		}
	}
	slices.SortFunc(calls, func(a, b Call) int {
		return cmp.Or(a.Line-b.Line, cmp.Compare(a.Package, b.Package), cmp.Compare(a.File, b.File), cmp.Compare(a.Lock, b.Lock))
	})
	return slices.Compact(calls)
}

// inStackTraces returns the names that a stack trace may give to f's packages. A main package has its path in its tests.
func (f *File) inStackTraces() (names []string) {
	if f.pkg.Name == "main" {
		names = append(names, "main")
	}
	for _, pkg := range f.partOf {
		names = append(names, pkg.PkgPath)
	}
	return names
}

// OwnPages returns the pages of gcr's profiles that the program seems to serve itself.
func (p *Plan) OwnPages() []string {
	return slices.DeleteFunc([]string{"/debug/pprof/holds", "/debug/pprof/restriction"}, func(page string) bool {
		for _, f := range p.files {
			if !f.partOfGCR() && f.pkg.Imports[gcrPath+"/gcrpprof"] != nil && bytes.Contains(f.source, []byte(page+`"`)) {
				return false
			}
		}
		return true
	})
}
