package plan

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/packages"
)

// gcrTypes is as much of package gcr as a swapped program can tell apart.
const gcrTypes = `package gcr

type Mutex struct{ state uint64 }

func (*Mutex) Lock()
func (*Mutex) TryLock() bool
func (*Mutex) Unlock()

type RWMutex struct {
	w, state uint64
	shards   *byte
}

func (*RWMutex) Lock()
func (*RWMutex) TryLock() bool
func (*RWMutex) Unlock()
func (*RWMutex) RLock()
func (*RWMutex) TryRLock() bool
func (*RWMutex) RUnlock()
`

// A typeError is one that swapping has caused, placed in the original source.
type typeError struct {
	file *File
	pos  token.Pos
}

// reconcileErrors type-checks the swapped program, and reports whether there were
// errors. If so it has changed the plan.
func (p *Plan) reconcileErrors() bool {
	errs := p.check()
	if len(errs) == 0 {
		return false
	}
	// One error may be the echo of another, so wider blame waits until narrower finds none.
	for width := range 4 {
		changed := false
		for _, e := range errs {
			changed = p.blame(e, width) || changed
		}
		if changed {
			return true
		}
	}
	return ban(p.mentions, "swapping breaks "+p.where(errs[0].pos))
}

// blame changes the mentions that e can be traced to, and reports whether it could.
func (p *Plan) blame(e typeError, width int) bool {
	breaks := "swapping it breaks " + p.where(e.pos)
	if width == 3 {
		return ban(slices.DeleteFunc(slices.Clone(p.mentions), func(m *mention) bool { return m.file.pkg.Dir != e.file.pkg.Dir }), breaks)
	}
	circles := e.file.around(e.pos)
	t := p.trace(width == 2, circles[min(width, len(circles)-1)]...)
	if t.foreign != "" {
		return ban(t.found, p.crosses(t.foreign, e.pos))
	}
	reason := breaks
	for _, m := range t.found {
		if !m.file.chosen {
			return ban(t.found, p.crosses(m.file.pkg.PkgPath, e.pos))
		}
		if m.banned != "" {
			reason = fmt.Sprintf("at %s it must match the lock at %s, which is left alone", p.where(e.pos), p.where(m.expr.Pos()))
		}
	}
	return align(t.found, reason) || width == 2 && ban(t.found, breaks)
}

func (p *Plan) crosses(pkg string, at token.Pos) string {
	return fmt.Sprintf("at %s its type crosses into %s, which is not swapped", p.where(at), pkg)
}

// check type-checks every package that has a swap or imports one that does.
func (p *Plan) check() (errs []typeError) {
	c := checker{Plan: p, fset: token.NewFileSet(), checked: map[*packages.Package]*types.Package{}}
	for _, pkg := range p.packages {
		affected := slices.ContainsFunc(pkg.Syntax, func(syntax *ast.File) bool { return p.fileOf(syntax).changes() })
		for _, imported := range pkg.Imports {
			affected = affected || c.checked[imported] != nil
		}
		if affected {
			if found := c.checkPackage(pkg); len(pkg.Errors) == 0 {
				errs = append(errs, found...)
			}
		}
	}
	return errs
}

func (p *Plan) fileOf(syntax *ast.File) *File { return p.files[p.fset.File(syntax.FileStart)] }

type checker struct {
	*Plan
	fset    *token.FileSet // of the swapped sources
	checked map[*packages.Package]*types.Package
	gcr     *types.Package
}

type importer func(path string) (*types.Package, error)

func (f importer) Import(path string) (*types.Package, error) { return f(path) }

func (c *checker) checkPackage(pkg *packages.Package) (errs []typeError) {
	var syntax []*ast.File
	origin := map[*token.File]*File{}
	for _, original := range pkg.Syntax {
		if f := c.fileOf(original); f != nil {
			parsed, _ := parser.ParseFile(c.fset, f.Path, apply(f.source, f.edits(stubPath)), parser.ParseComments|parser.SkipObjectResolution)
			syntax, origin[c.fset.File(parsed.FileStart)] = append(syntax, parsed), f
		}
	}
	config := types.Config{
		Sizes:     pkg.TypesSizes,
		GoVersion: pkg.Types.GoVersion(),
		Importer: importer(func(path string) (*types.Package, error) {
			switch imported := pkg.Imports[path]; {
			case path == stubPath:
				return c.stub(pkg)
			case imported == nil:
				return nil, fmt.Errorf("no package %s", path)
			case c.checked[imported] != nil:
				return c.checked[imported], nil
			default:
				return imported.Types, nil
			}
		}),
		Error: func(err error) {
			pos := err.(types.Error).Pos
			if in := c.fset.File(pos); origin[in] != nil {
				errs = append(errs, typeError{origin[in], origin[in].originalPos(in.Offset(pos))})
			}
		},
	}
	checked, _ := config.Check(pkg.PkgPath, c.fset, syntax, nil)
	// A standard package's API does not change. Its importers keep the types that other standard packages have.
	if !isStandard(pkg) {
		c.checked[pkg] = checked
	}
	return errs
}

// stubPath stands for gcrPath during the check, since the program may import the real
// one too. It has the same length, so that offsets agree.
const stubPath = Module + "/GCR"

// stub returns the package of gcrTypes. RLocker needs the program's own sync.Locker.
func (c *checker) stub(user *packages.Package) (*types.Package, error) {
	if c.gcr != nil {
		return c.gcr, nil
	}
	syntax, err := parser.ParseFile(c.fset, "gcr.go", gcrTypes, 0)
	if err != nil {
		return nil, err
	}
	c.gcr, err = new(types.Config).Check(stubPath, c.fset, []*ast.File{syntax}, nil)
	if err != nil {
		return nil, err
	}
	rw := c.gcr.Scope().Lookup("RWMutex").Type().(*types.Named)
	locker := user.Imports["sync"].Types.Scope().Lookup("Locker").Type()
	signature := types.NewSignatureType(types.NewParam(0, c.gcr, "", types.NewPointer(rw)), nil, nil, nil,
		types.NewTuple(types.NewParam(0, c.gcr, "", locker)), false)
	rw.AddMethod(types.NewFunc(0, c.gcr, "RLocker", signature))
	return c.gcr, nil
}
