package plan

import (
	"bytes"
	"cmp"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"golang.org/x/tools/go/packages"
)

func load(r Request) (*Plan, error) {
	chosen, err := resolveChosen(r)
	if err != nil {
		return nil, err
	}
	p := &Plan{goroot: r.GOROOT, tests: r.Config.Tests, fset: token.NewFileSet(), files: map[*token.File]*File{}, decls: map[token.Pos][]ast.Node{}}
	var mu sync.Mutex
	sources := map[*ast.File][]byte{}
	config, standardDir := r.Config, filepath.Join(r.GOROOT, "src")+string(filepath.Separator)
	config.Fset, config.Mode = p.fset, packages.LoadAllSyntax|packages.NeedModule|packages.NeedForTest
	config.ParseFile = func(fset *token.FileSet, name string, src []byte) (*ast.File, error) {
		f, err := parser.ParseFile(fset, name, src, parser.ParseComments|parser.SkipObjectResolution)
		if f != nil && strings.HasPrefix(name, standardDir) && !chosen.standard[filepath.Dir(name)] {
			dropBodies(f)
			return f, err
		}
		mu.Lock()
		defer mu.Unlock()
		sources[f] = src
		return f, err
	}
	roots, err := packages.Load(&config, r.Targets...)
	if err != nil {
		return nil, err
	}
	for pkg := range packages.Postorder(roots) {
		if isStandard(pkg) && !chosen.has(pkg) {
			continue
		}
		p.packages = append(p.packages, pkg)
		path := importPathOf(r.Config, pkg)
		for _, syntax := range pkg.Syntax {
			f := p.fset.File(syntax.FileStart)
			if f == nil {
				continue
			}
			if p.files[f] == nil {
				p.files[f] = &File{Path: f.Name(), Module: pkg.Module, pkg: pkg, importPath: path, syntax: syntax, source: sources[syntax], chosen: chosen.has(pkg)}
				p.files[f].generated = r.Editing && ast.IsGenerated(syntax)
				p.index(p.files[f])
			}
			p.files[f].partOf = append(p.files[f].partOf, pkg)
		}
	}
	p.roots = roots
	slices.SortFunc(p.mentions, func(a, b *mention) int { return cmp.Compare(a.expr.Pos(), b.expr.Pos()) })
	return p, nil
}

// importPathOf returns the path that begins the names of pkg's locks. It is the same for a package's
// external tests, and when the package is given as a list of files.
func importPathOf(config packages.Config, pkg *packages.Package) string {
	if !strings.HasPrefix(pkg.PkgPath, "command-line-arguments") {
		if pkg.PkgPath == pkg.ForTest+"_test" {
			return pkg.ForTest
		}
		return pkg.PkgPath
	}
	config.Mode, config.Tests = packages.NeedName|packages.NeedModule, false
	if found, err := packages.Load(&config, pkg.Dir); err == nil && len(found) == 1 && found[0].Module != nil {
		return found[0].PkgPath
	}
	return pkg.Name
}

// dropBodies saves checking the standard library's functions, which is most of a load.
func dropBodies(f *ast.File) {
	for _, decl := range f.Decls {
		if function, ok := decl.(*ast.FuncDecl); ok {
			function.Body = nil
		}
	}
}

// index records f's mentions, and what gives each of its names a type.
func (p *Plan) index(f *File) {
	declare := func(name ast.Expr, from ...ast.Node) {
		if id, ok := name.(*ast.Ident); ok {
			p.decls[id.Pos()] = from
		}
	}
	ast.Inspect(f.syntax, func(node ast.Node) bool {
		switch n := node.(type) {
		case *ast.Field:
			for _, name := range n.Names {
				declare(name, n.Type)
			}
			if name := embeddedName(n); name != nil {
				declare(name, n.Type)
			}
		case *ast.ValueSpec:
			for i, name := range n.Names {
				if n.Type != nil {
					declare(name, n.Type)
				} else if len(n.Values) > 0 {
					declare(name, n.Values[i%len(n.Values)])
				}
			}
		case *ast.AssignStmt:
			for i, name := range n.Lhs {
				declare(name, n.Rhs[i%len(n.Rhs)])
			}
		case *ast.RangeStmt:
			declare(n.Key, n.X)
			declare(n.Value, n.X)
		case *ast.TypeSpec:
			declare(n.Name, n.Type)
		case *ast.FuncDecl:
			declare(n.Name, n.Type)
		case *ast.SelectorExpr:
			return !p.addMention(f, n, n.Sel)
		case *ast.Ident:
			p.addMention(f, n, n)
		}
		return true
	})
}

// embeddedName returns the identifier that names an embedded field, or nil.
func embeddedName(field *ast.Field) (name *ast.Ident) {
	for expr := field.Type; field.Names == nil; {
		switch e := expr.(type) {
		case *ast.StarExpr:
			expr = e.X
		case *ast.SelectorExpr:
			return e.Sel
		case *ast.Ident:
			return e
		default:
			return nil
		}
	}
	return nil
}

func (p *Plan) addMention(f *File, expr ast.Expr, name *ast.Ident) bool {
	object, ok := f.pkg.TypesInfo.Uses[name].(*types.TypeName)
	if !ok || !isSyncLock(object) {
		return false
	}
	m := &mention{file: f, expr: expr, name: object.Name()}
	m.banned = m.whyUntouchable()
	f.mentions, p.mentions = append(f.mentions, m), append(p.mentions, m)
	return true
}

func isSyncLock(name *types.TypeName) bool {
	return name.Pkg() != nil && name.Pkg().Path() == "sync" && (name.Name() == "Mutex" || name.Name() == "RWMutex")
}

// whyUntouchable returns the reason why m may never be swapped, or "".
func (m *mention) whyUntouchable() string {
	switch f := m.file; {
	case !f.chosen:
		return "its package is not chosen by -pkg"
	case f.partOfGCR():
		return "its package is part of what gcr is built from"
	case len(f.pkg.Errors) > 0:
		return "its package has errors"
	case !slices.Contains(f.pkg.GoFiles, f.Path):
		return "its file uses cgo"
	case f.Standard() && m.exported():
		return "it is part of a standard package's API"
	case f.generated:
		return "its file is generated; change what generates it"
	}
	return ""
}

// exported reports whether m is an exported field or variable, which other packages may use. Those
// that are standard too are not checked against a swap.
func (m *mention) exported() bool {
	for _, node := range m.file.enclosing(m.expr.Pos()) {
		_, inBody := node.(*ast.BlockStmt)
		if names := namesGivenBy(node); inBody || names != nil && !slices.ContainsFunc(names, ast.IsExported) {
			return false
		}
	}
	return true
}

// Unchecked returns the files of changed packages that mention a lock and that build
// constraints kept out of the plan.
func (p *Plan) Unchecked() []string {
	var paths []string
	for _, f := range p.Files() {
		for _, path := range f.pkg.IgnoredFiles {
			if source, _ := os.ReadFile(path); bytes.Contains(source, []byte("Mutex")) && !slices.Contains(paths, path) {
				paths = append(paths, path)
			}
		}
	}
	return paths
}
