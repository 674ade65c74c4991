package plan

import (
	"bytes"
	"cmp"
	"fmt"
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
	p := &Plan{fset: token.NewFileSet(), files: map[*token.File]*File{}, decls: map[token.Pos][]ast.Node{}}
	var mu sync.Mutex
	sources := map[*ast.File][]byte{}
	config, standardDir := r.Config, filepath.Join(r.GOROOT, "src")+string(filepath.Separator)
	config.Fset, config.Mode = p.fset, packages.LoadAllSyntax|packages.NeedModule|packages.NeedForTest
	config.ParseFile = func(fset *token.FileSet, name string, src []byte) (*ast.File, error) {
		f, err := parser.ParseFile(fset, name, src, parser.ParseComments|parser.SkipObjectResolution)
		if f != nil && strings.HasPrefix(name, standardDir) {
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
		if isStandard(pkg) {
			continue
		}
		p.packages = append(p.packages, pkg)
		for _, syntax := range pkg.Syntax {
			if f := p.fset.File(syntax.FileStart); f != nil && p.files[f] == nil {
				p.files[f] = &File{Path: f.Name(), Module: pkg.Module, pkg: pkg, syntax: syntax, source: sources[syntax], chosen: chosen(pkg)}
				p.files[f].generated = r.Editing && ast.IsGenerated(syntax)
				p.index(p.files[f])
			}
		}
	}
	slices.SortFunc(p.mentions, func(a, b *mention) int { return cmp.Compare(a.expr.Pos(), b.expr.Pos()) })
	return p, nil
}

// dropBodies saves checking the standard library's functions, which is most of a load.
func dropBodies(f *ast.File) {
	for _, decl := range f.Decls {
		if function, ok := decl.(*ast.FuncDecl); ok {
			function.Body = nil
		}
	}
}

func isStandard(pkg *packages.Package) bool {
	return pkg.Module == nil && !strings.HasPrefix(pkg.PkgPath, "command-line-arguments")
}

// resolveChosen returns a function that says whether the request chose a package.
func resolveChosen(r Request) (func(*packages.Package) bool, error) {
	if r.Chosen == nil {
		return func(pkg *packages.Package) bool { return pkg.Module == nil || pkg.Module.Main }, nil
	}
	config, dirs := r.Config, map[string]bool{}
	config.Mode, config.Tests = packages.NeedName|packages.NeedFiles|packages.NeedModule, false
	for _, pattern := range r.Chosen {
		matches, err := packages.Load(&config, pattern)
		if err != nil {
			return nil, err
		}
		found, why := false, "it matches no package that the module depends on"
		for _, pkg := range matches {
			switch {
			case pkg.Dir == "" && len(pkg.Errors) > 0:
				why = pkg.Errors[0].Msg
			case isStandard(pkg):
				why = "the standard library cannot be swapped"
			default:
				found, dirs[pkg.Dir] = true, true
			}
		}
		if !found {
			return nil, fmt.Errorf("package pattern %s: %s", pattern, why)
		}
	}
	return func(pkg *packages.Package) bool { return dirs[pkg.Dir] }, nil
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
	m := &mention{file: f, expr: expr, name: object.Name(), banned: f.whyUntouchable()}
	f.mentions, p.mentions = append(f.mentions, m), append(p.mentions, m)
	return true
}

func isSyncLock(name *types.TypeName) bool {
	return name.Pkg() != nil && name.Pkg().Path() == "sync" && (name.Name() == "Mutex" || name.Name() == "RWMutex")
}

// whyUntouchable returns the reason why nothing in f may be swapped, or "".
func (f *File) whyUntouchable() string {
	switch {
	case !f.chosen:
		return "its package is not chosen by -pkg"
	case f.Module != nil && f.Module.Path == Module && f.pkg.Name != "main":
		return "its package is part of what gcr is built from"
	case len(f.pkg.Errors) > 0:
		return "its package has errors"
	case !slices.Contains(f.pkg.GoFiles, f.Path):
		return "its file uses cgo"
	case f.generated:
		return "its file is generated; change what generates it"
	}
	return ""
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
