package plan

import (
	"fmt"
	"go/ast"
	"go/types"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// atSites returns the mentions that declare the locks used at the given sites.
func (p *Plan) atSites(sites []string) (all []*mention, err error) {
	for _, site := range sites {
		colon := strings.LastIndexByte(site, ':')
		line, err := strconv.Atoi(site[colon+1:])
		if colon < 1 || err != nil {
			return nil, fmt.Errorf("-site %s: need file:line", site)
		}
		f, err := p.fileNamed(site[:colon])
		if err != nil {
			return nil, fmt.Errorf("-site %s: %w", site, err)
		}
		found := p.locksAt(f, line)
		if len(found) == 0 {
			return nil, fmt.Errorf("-site %s: no sync.Mutex or sync.RWMutex is declared or used there; "+
				"if it is used through an interface or a sync.Cond, give the line that declares it", site)
		}
		if !f.chosen {
			return nil, fmt.Errorf("-site %s: its package is not chosen; add -pkg %s", site, f.pkg.PkgPath)
		}
		all = append(all, found...)
	}
	return all, nil
}

var versionInPath = regexp.MustCompile(`@v[^/]*`)

// fileNamed finds a file by its path, the end of its path, or its name under -trimpath.
func (p *Plan) fileNamed(name string) (*File, error) {
	absolute, _ := filepath.Abs(name)
	name = path.Clean(filepath.ToSlash(name))
	var matches []*File
	for _, f := range p.files {
		if f.Path == absolute {
			return f, nil
		}
		if strings.HasSuffix(filepath.ToSlash(f.Path), "/"+name) || f.pkg.PkgPath+"/"+filepath.Base(f.Path) == versionInPath.ReplaceAllString(name, "") {
			matches = append(matches, f)
		}
	}
	switch len(matches) {
	case 0:
		return nil, fmt.Errorf("no file of this build outside the standard library is named %s", name)
	case 1:
		return matches[0], nil
	}
	return nil, fmt.Errorf("%d files are named %s; give more of the path", len(matches), name)
}

// locksAt returns the locks that a line declares or calls. A profile places a deferred
// Unlock at the line where its function returns, so those are the last resort.
func (p *Plan) locksAt(f *File, line int) (found []*mention) {
	lineOf := func(node ast.Node) (first, last int) {
		return p.fset.Position(node.Pos()).Line, p.fset.Position(node.End()).Line
	}
	for _, m := range f.mentions {
		if at, _ := lineOf(m.expr); at == line {
			found = append(found, m)
		}
	}
	var deferred []*mention
	ast.PreorderStack(f.syntax, nil, func(node ast.Node, stack []ast.Node) bool {
		method, ok := node.(*ast.SelectorExpr)
		if !ok {
			return true
		}
		at, _ := lineOf(method.Sel)
		if at == line {
			found = append(found, p.receiverOf(f, method)...)
		}
		if _, isDeferred := stack[len(stack)-2].(*ast.DeferStmt); isDeferred && at < line {
			for _, outer := range slices.Backward(stack) {
				if _, last := lineOf(outer); signatureOf(outer) != nil {
					if line <= last {
						deferred = append(deferred, p.receiverOf(f, method)...)
					}
					break
				}
			}
		}
		return true
	})
	if found == nil {
		return deferred
	}
	return found
}

// receiverOf returns the mentions behind the lock whose method is selected, if it is one.
func (p *Plan) receiverOf(f *File, method *ast.SelectorExpr) []*mention {
	selection := f.pkg.TypesInfo.Selections[method]
	if selection == nil || selection.Kind() == types.FieldVal {
		return nil
	}
	if receiver := selection.Obj().(*types.Func).Signature().Recv(); receiver == nil || !hasLock(receiver.Type()) {
		return nil
	}
	if depth := len(selection.Index()) - 1; depth > 0 {
		return p.embeddedLocks(selection.Recv(), depth)
	}
	if field, ok := method.X.(*ast.SelectorExpr); ok {
		return p.trace(false, field.Sel).found
	}
	return p.trace(false, method.X).found
}
