package plan

import (
	"errors"
	"fmt"
	"go/ast"
	"go/types"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// LockAt returns the declaration of the lock that is declared or used at a site. If its package is not
// chosen, it returns both that and an error.
func (p *Plan) LockAt(site string) (Lock, error) {
	found, err := p.atSite(site)
	if found == nil {
		return Lock{}, err
	}
	return p.lockOf(found[0]), err
}

// atSite returns the mentions that declare the locks used at a site.
func (p *Plan) atSite(site string) ([]*mention, error) {
	colon := strings.LastIndexByte(site, ':')
	line, err := strconv.Atoi(site[colon+1:])
	if colon < 1 || err != nil {
		return nil, errors.New("need file:line")
	}
	f, err := p.fileNamed(site[:colon])
	if err != nil {
		return nil, err
	}
	found := p.locksAt(f, line)
	if len(found) == 0 {
		return nil, fmt.Errorf("no sync.Mutex or sync.RWMutex is declared or used there, in %s; "+
			"if it is used through an interface or a sync.Cond, give the line that declares it", f.Path)
	}
	if !f.chosen {
		return found, fmt.Errorf("its package is not chosen; add -pkg %s", f.pkg.PkgPath)
	}
	return found, nil
}

var versionInPath = regexp.MustCompile(`@v[^/]*`)

// fileNamed finds the file whose path, or whose name under -trimpath, has the longest
// suffix in common with name. A profile may be from a build on another machine.
func (p *Plan) fileNamed(name string) (*File, error) {
	absolute, _ := filepath.Abs(name)
	best, matches := 1, map[string]*File{}
	for _, f := range p.files {
		if f.Path == absolute {
			return f, nil
		}
		common := max(commonSuffix(name, f.Path), commonSuffix(name, f.pkg.PkgPath+"/"+filepath.Base(f.Path)))
		if common > best {
			best, matches = common, map[string]*File{}
		}
		if common == best {
			matches[f.Path] = f
		}
	}
	paths := slices.Sorted(maps.Keys(matches))
	switch len(paths) {
	case 0:
		return nil, fmt.Errorf("no file of this build outside the standard library is named %s", filepath.Base(name))
	case 1:
		return matches[paths[0]], nil
	}
	return nil, fmt.Errorf("it matches %d files; name one of them:\n\t%s", len(paths), strings.Join(paths, "\n\t"))
}

// commonSuffix counts the last elements that two paths share, whatever their modules' versions.
func commonSuffix(a, b string) (n int) {
	elements := func(path string) []string {
		return strings.FieldsFunc(versionInPath.ReplaceAllString(path, ""), func(r rune) bool { return r == '/' || r == '\\' })
	}
	for as, bs := elements(a), elements(b); n < min(len(as), len(bs)) && as[len(as)-1-n] == bs[len(bs)-1-n]; {
		n++
	}
	return n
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
