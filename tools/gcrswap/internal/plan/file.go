package plan

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/format"
	"go/parser"
	"go/token"
	"slices"
	"strconv"

	"golang.org/x/tools/go/ast/astutil"
	"golang.org/x/tools/go/packages"
)

const gcrPath = Module + "/gcr"

// A File is a Go file of the program.
type File struct {
	Path   string
	Module *packages.Module // nil if it is in none

	pkg      *packages.Package
	syntax   *ast.File
	source   []byte
	chosen   bool
	mentions []*mention // in order of position
}

// An edit replaces the bytes from start to end.
type edit struct {
	start, end int
	text       string
}

func (f *File) changes() bool {
	return f != nil && slices.ContainsFunc(f.mentions, func(m *mention) bool { return m.swapped })
}

func (f *File) offset(pos token.Pos) int { return int(pos - f.syntax.FileStart) }

func (f *File) enclosing(pos token.Pos) []ast.Node {
	path, _ := astutil.PathEnclosingInterval(f.syntax, pos, pos+1)
	return path
}

// importName returns a name for package gcr that means nothing else in f.
func (f *File) importName() string {
	taken := map[string]bool{}
	for node := range ast.Preorder(f.syntax) {
		if id, ok := node.(*ast.Ident); ok {
			taken[id.Name] = true
		}
	}
	name := "gcr"
	for n := 2; taken[name] || f.declaredNearby(name); n++ {
		name = fmt.Sprint("gcr", n)
	}
	return name
}

// declaredNearby reports whether f's imports or its package declare name.
func (f *File) declaredNearby(name string) bool {
	_, object := f.pkg.TypesInfo.Scopes[f.syntax].LookupParent(name, token.NoPos)
	return object != nil
}

// typeEdits swap the mentions. Only the qualifier changes, so no line moves.
func (f *File) typeEdits(name string) (edits []edit) {
	for _, m := range f.mentions {
		start := f.offset(m.expr.Pos())
		switch selector, qualified := m.expr.(*ast.SelectorExpr); {
		case !m.swapped:
		case qualified:
			edits = append(edits, edit{start, f.offset(selector.X.End()), name})
		default:
			edits = append(edits, edit{start, start, name + "."})
		}
	}
	return edits
}

// edits also import the package at path on the line of the package clause, and keep
// the imports of sync in use after the last line.
func (f *File) edits(path string) []edit {
	if !f.changes() {
		return nil
	}
	name, clause := f.importName(), f.offset(f.syntax.Name.End())
	edits := append([]edit{{clause, clause, fmt.Sprintf("; import %s %q", name, path)}}, f.typeEdits(name)...)
	for _, spec := range f.syncImports() {
		qualifier := f.pkg.TypesInfo.PkgNameOf(spec).Name() + "."
		if qualifier == ".." {
			qualifier = ""
		}
		edits = append(edits, edit{len(f.source), len(f.source), "\nvar _ " + qualifier + "Locker\n"})
	}
	return edits
}

func (f *File) syncImports() []*ast.ImportSpec {
	return slices.DeleteFunc(slices.Clone(f.syntax.Imports), func(spec *ast.ImportSpec) bool {
		path, _ := strconv.Unquote(spec.Path.Value)
		return path != "sync" || spec.Name != nil && spec.Name.Name == "_"
	})
}

func apply(source []byte, edits []edit) []byte {
	var out []byte
	done := 0
	for _, e := range edits {
		out, done = append(append(out, source[done:e.start]...), e.text...), e.end
	}
	return append(out, source[done:]...)
}

func (f *File) swapped(path string) []byte { return apply(f.source, f.edits(path)) }

// Swapped returns f's new source, with every line where it was.
func (f *File) Swapped() []byte { return f.swapped(gcrPath) }

// originalPos maps an offset in the swapped source back.
func (f *File) originalPos(offset int) token.Pos {
	for _, e := range f.edits(gcrPath) {
		if offset <= e.start {
			break
		}
		offset = max(e.start, offset-len(e.text)+e.end-e.start)
	}
	return f.syntax.FileStart + token.Pos(min(offset, len(f.source)-1))
}

// Tidy returns f's new source as a person would write it.
func (f *File) Tidy() ([]byte, error) {
	name, fset := f.importName(), token.NewFileSet()
	syntax, err := parser.ParseFile(fset, f.Path, apply(f.source, f.typeEdits(name)), parser.ParseComments)
	if err != nil {
		return nil, err
	}
	for _, spec := range f.syncImports() {
		if f.stillUses(spec) {
			continue
		}
		if spec.Name == nil {
			astutil.DeleteImport(fset, syntax, "sync")
		} else {
			astutil.DeleteNamedImport(fset, syntax, spec.Name.Name, "sync")
		}
	}
	if name == "gcr" {
		name = ""
	}
	astutil.AddNamedImport(fset, syntax, name, gcrPath)
	var out bytes.Buffer
	if err := format.Node(&out, fset, syntax); err != nil {
		return nil, err
	}
	if bytes.Contains(f.source, []byte("\r\n")) {
		return bytes.ReplaceAll(out.Bytes(), []byte("\n"), []byte("\r\n")), nil
	}
	return out.Bytes(), nil
}

// stillUses reports whether anything but a swapped mention needs an import of sync.
func (f *File) stillUses(spec *ast.ImportSpec) (used bool) {
	info := f.pkg.TypesInfo
	imported := info.PkgNameOf(spec)
	ast.PreorderStack(f.syntax, nil, func(node ast.Node, stack []ast.Node) bool {
		if slices.ContainsFunc(f.mentions, func(m *mention) bool { return m.swapped && m.expr == node }) {
			return false
		}
		if id, ok := node.(*ast.Ident); ok && info.Uses[id] != nil {
			selector, _ := stack[len(stack)-1].(*ast.SelectorExpr)
			bare := imported.Name() == "." && (selector == nil || selector.Sel != id)
			used = used || info.Uses[id] == imported || bare && info.Uses[id].Parent() == imported.Imported().Scope()
		}
		return true
	})
	return used
}
