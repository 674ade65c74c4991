package plan

import (
	"fmt"
	"go/ast"
	"go/token"
	"slices"
	"strconv"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/toolexec"
	"golang.org/x/tools/go/ast/astutil"
	"golang.org/x/tools/go/packages"
)

const gcrPath = Module + "/gcr"

// A File is a Go file of the program.
type File struct {
	Path   string
	Module *packages.Module // nil if it is in none

	// A file may be compiled into several packages: its own, that package with its tests, and the one that
	// the files on the command line make up. pkg is the first of them, and gives the file's types.
	pkg    *packages.Package
	partOf []*packages.Package

	importPath string // as the names of its locks begin
	syntax     *ast.File
	source     []byte
	chosen     bool
	generated  bool       // and about to be edited
	mentions   []*mention // in order of position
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

// declaredNearby reports whether f's imports or any of its packages declare name.
func (f *File) declaredNearby(name string) bool {
	return slices.ContainsFunc(f.partOf, func(pkg *packages.Package) bool {
		_, object := pkg.TypesInfo.Scopes[f.syntax].LookupParent(name, token.NoPos)
		return object != nil
	})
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
	return append(edits, edit{len(f.source), len(f.source), f.syncUses()})
}

// syncUses returns declarations that use each of f's imports of sync.
func (f *File) syncUses() (text string) {
	for _, spec := range f.syncImports() {
		qualifier := f.pkg.TypesInfo.PkgNameOf(spec).Name() + "."
		if qualifier == ".." {
			qualifier = ""
		}
		text += "\nvar _ " + qualifier + "Locker\n"
	}
	return text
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

// Swap returns the change to f, with its locks taken from the package at path.
func (f *File) Swap(path string) toolexec.Swap {
	swap := toolexec.Swap{Name: f.importName(), Path: path, Tail: f.syncUses(), Source: toolexec.Checksum(f.source)}
	swapped := map[ast.Expr]bool{}
	for _, m := range f.mentions {
		swapped[m.expr] = m.swapped
	}
	for i, name := range toolexec.LockNames(f.syntax) {
		if swapped[name] {
			swap.Locks = append(swap.Locks, i)
		}
	}
	return swap
}

// BuiltAs returns the import paths by which the go command's flags reach f.
func (f *File) BuiltAs() (paths []string) {
	for _, pkg := range f.partOf {
		paths = append(paths, builtAs(pkg))
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

func builtAs(pkg *packages.Package) string {
	if pkg.PkgPath == pkg.ForTest+"_test" {
		return pkg.ForTest
	}
	return pkg.PkgPath
}

// Standard reports whether f is in the standard library.
func (f *File) Standard() bool { return isStandard(f.pkg) }

// Editable reports whether f is in one of the user's modules, or in one that a directory replaces.
func (f *File) Editable() bool {
	m := f.Module
	return !f.Standard() && (m == nil || m.Main || m.Replace != nil && m.Replace.Version == "")
}

func (f *File) partOfGCR() bool { return partOfGCR(f.pkg) }

func partOfGCR(pkg *packages.Package) bool {
	return pkg.Module != nil && pkg.Module.Path == Module && pkg.Name != "main"
}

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
