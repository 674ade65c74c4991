package plan

import (
	"errors"
	"fmt"
	"go/ast"
	"go/types"
	"slices"
	"strconv"
	"strings"
)

// A Site asks for one lock, by its name or by a line that declares or uses it.
type Site struct {
	Text   string
	Origin string // how an error refers to it
	Saved  bool   // it is for every build of the module, so this one need not have it
}

// LockAt returns the declaration of the lock that is declared or used at a site. If its package is not
// chosen, it returns both that and an error.
func (p *Plan) LockAt(site string) (Lock, error) {
	found, err := p.atSite(site)
	if err != nil {
		return Lock{}, err
	}
	return p.lockOf(found[0]), found[0].checkChosen()
}

func (m *mention) checkChosen() error {
	if !m.file.chosen {
		return fmt.Errorf("its package is not chosen; add -pkg %s", m.file.importPath)
	}
	return nil
}

// resolve returns the mentions that a site asks for. Unless the request has chosen its packages, a site
// chooses its own. There are none for a saved site that this build leaves out.
func (p *Plan) resolve(r Request, site Site) ([]*mention, error) {
	found, err := p.atSite(site.Text)
	switch {
	case site.Saved && errors.Is(err, errNoSuchName) && r.directory.has(site.Text):
		return nil, nil
	case err != nil:
		return nil, err
	case r.Chosen == nil:
		p.chooseModuleOf(found[0])
	}
	return found, found[0].checkChosen()
}

// atSite returns the mentions that declare the locks of a site.
func (p *Plan) atSite(site string) ([]*mention, error) {
	if IsName(site) {
		return p.named(site)
	}
	colon := strings.LastIndexByte(site, ':')
	line, err := strconv.Atoi(site[colon+1:])
	if colon < 1 || err != nil {
		return nil, errors.New("need file:line, or a name such as database/sql.DB.mu")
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
	return found, nil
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
