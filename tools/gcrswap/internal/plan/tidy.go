package plan

import (
	"bytes"
	"go/ast"
	"go/format"
	"go/parser"
	"go/token"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/ast/astutil"
)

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
	grouped, err := groupImports(out.Bytes())
	if bytes.Contains(f.source, []byte("\r\n")) {
		grouped = bytes.ReplaceAll(grouped, []byte("\n"), []byte("\r\n"))
	}
	return grouped, err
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

// groupImports does what goimports would to the block of imports that has gcr's: the
// standard library comes first, and the rest after a blank line. The goimports package is
// not used, since it makes a directory in every program that links it.
func groupImports(source []byte) ([]byte, error) {
	fset := token.NewFileSet()
	syntax, err := parser.ParseFile(fset, "", source, parser.ImportsOnly|parser.ParseComments)
	if err != nil {
		return nil, err
	}
	lines := strings.SplitAfter(string(source), "\n")
	lineOf := func(pos token.Pos) int { return fset.PositionFor(pos, false).Line - 1 }
	var standard, others []string
	first, end, found := 0, 0, false
	for _, spec := range syntax.Imports {
		start := lineOf(spec.Pos())
		if spec.Doc != nil {
			start = lineOf(spec.Doc.Pos())
		}
		if start != end {
			if found {
				break
			}
			first, standard, others = start, nil, nil
		}
		end, found = lineOf(spec.End())+1, found || spec.Path.Value == strconv.Quote(gcrPath)
		if root, _, _ := strings.Cut(spec.Path.Value, "/"); strings.Contains(root, ".") {
			others = append(others, lines[start:end]...)
		} else {
			standard = append(standard, lines[start:end]...)
		}
	}
	if standard == nil {
		return source, nil
	}
	return format.Source([]byte(strings.Join(slices.Concat(lines[:first], standard, []string{"\n"}, others, lines[end:]), "")))
}
