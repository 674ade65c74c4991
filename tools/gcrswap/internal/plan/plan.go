// Package plan decides which mentions of sync.Mutex and sync.RWMutex in a program can
// become gcr's, and rewrites the files.
//
// It swaps what was asked for and type-checks the result. Each error leads back to
// the mentions involved, which are brought into line: swapped too if they may be, or
// else all left alone. That repeats until there is no error, so what comes out builds.
package plan

import (
	"bytes"
	"cmp"
	"fmt"
	"go/ast"
	"go/token"
	"slices"

	"golang.org/x/tools/go/packages"
)

// Module is the library's module path.
const Module = "github.com/gcrlock/gcrlock"

// A Request says what is being built and what to swap in it.
type Request struct {
	Config  packages.Config
	Targets []string // patterns or files
	Chosen  []string // patterns; none means the main modules
	Sites   []Site   // nil means every lock
	GOROOT  string
	Editing bool // the user's own files will change, so generated ones must not

	directory *directory
}

// A Plan is the outcome.
type Plan struct {
	goroot   string
	bySites  bool
	tests    bool // they are loaded too
	fset     *token.FileSet
	roots    []*packages.Package
	packages []*packages.Package // all but the standard ones that are not chosen, dependencies first
	files    map[*token.File]*File
	mentions []*mention // in order of position
	names    *nameIndex // made when it is first needed
	decls    map[token.Pos][]ast.Node

	// asserted are groups of mentions that meet in type assertions, where a mismatch
	// would show only at run time.
	asserted map[string][]*mention
}

// A mention is one place where the source names sync.Mutex or sync.RWMutex.
type mention struct {
	file    *File
	expr    ast.Expr // sync.Mutex, or Mutex after a dot import
	name    string   // Mutex or RWMutex
	swapped bool
	asked   bool   // the request is for it, and not only for another that it must match
	wanted  bool   // it was swapped at some point, so the user should hear of it
	banned  string // why it may not be swapped
}

// A Lock is a mention that was asked for.
type Lock struct {
	Name        string
	Position    token.Position
	Description string
	Reason      string // why it is left alone; "" if it is swapped
	Dependency  string // its module, or its standard package, unless that is the user's
	Unchosen    bool   // its package is not among those asked for
}

func (p *Plan) lockOf(m *mention) Lock {
	return Lock{m.names()[0], p.fset.Position(m.expr.Pos()), m.describe(), m.banned, m.file.dependency(), !m.file.chosen}
}

func (f *File) dependency() string {
	if f.Standard() {
		return f.importPath
	}
	if f.Module == nil || f.Module.Main {
		return ""
	}
	return f.Module.Path
}

// Dependencies returns the modules other than the user's in which files change.
func (p *Plan) Dependencies() (modules []string) {
	for _, f := range p.Files() {
		if module := f.dependency(); module != "" && !slices.Contains(modules, module) {
			modules = append(modules, module)
		}
	}
	return modules
}

// BySites reports whether the request named its locks, rather than asking for all.
func (p *Plan) BySites() bool { return p.bySites }

// UsesCond reports whether a chosen package mentions sync.Cond.
func (p *Plan) UsesCond() bool {
	for _, f := range p.files {
		if f.chosen && (bytes.Contains(f.source, []byte("sync.Cond")) || bytes.Contains(f.source, []byte("sync.NewCond"))) {
			return true
		}
	}
	return false
}

// Make loads the program and plans the swap.
func Make(r Request) (*Plan, error) {
	r.directory = newDirectory(r.Config)
	p, err := load(r)
	if err != nil {
		return nil, err
	}
	wanted := slices.DeleteFunc(slices.Clone(p.mentions), func(m *mention) bool { return !m.file.chosen })
	atSite := make([][]*mention, len(r.Sites))
	for i, site := range r.Sites {
		atSite[i], err = p.resolve(r, site)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", site.Origin, err)
		}
	}
	if r.Sites != nil {
		p.bySites, wanted = true, slices.Concat(atSite...)
	}
	p.banShadowing()
	p.findAssertions()
	for _, m := range wanted {
		m.asked, m.wanted, m.swapped = true, true, m.banned == ""
	}
	for changed := true; changed; {
		if err := r.Config.Context.Err(); err != nil {
			return nil, err
		}
		changed = p.reconcileAssertions() || p.reconcileErrors()
	}
	for i, found := range atSite {
		if found != nil && !slices.ContainsFunc(found, func(m *mention) bool { return m.swapped }) {
			return nil, fmt.Errorf("%s swaps nothing: %s is left alone: %s", r.Sites[i].Origin, found[0].describe(), found[0].banned)
		}
	}
	return p, nil
}

// align makes a group of mentions agree, and reports whether that took a change.
func align(group []*mention, reason string) bool {
	if !slices.ContainsFunc(group, func(m *mention) bool { return m.swapped }) {
		return false
	}
	if slices.ContainsFunc(group, func(m *mention) bool { return m.banned != "" }) {
		return ban(group, reason)
	}
	changed := false
	for _, m := range group {
		changed = changed || !m.swapped
		m.wanted, m.swapped = true, true
	}
	return changed
}

// ban leaves a group of mentions alone for good, and reports whether any was swapped.
func ban(group []*mention, reason string) (changed bool) {
	for _, m := range group {
		changed = changed || m.swapped
		m.swapped, m.banned = false, cmp.Or(m.banned, reason)
	}
	return changed
}

// Locks lists what was asked for, swapped or not.
func (p *Plan) Locks() []Lock {
	var locks []Lock
	for _, m := range p.mentions {
		if m.wanted {
			locks = append(locks, p.lockOf(m))
		}
	}
	slices.SortStableFunc(locks, func(a, b Lock) int { return cmp.Compare(a.Position.Filename, b.Position.Filename) })
	return locks
}

// Asked returns the names of the swapped locks that the request is for, in order. Asking for those names
// would swap the same locks.
func (p *Plan) Asked() []string {
	names := []string{}
	for _, m := range p.mentions {
		if m.asked && m.swapped {
			names = append(names, m.names()[0])
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// describe returns the type, with the name of what it declares if there is one.
func (m *mention) describe() string {
	for _, node := range m.file.enclosing(m.expr.Pos()) {
		var names []*ast.Ident
		switch node := node.(type) {
		case *ast.Field:
			names = node.Names
		case *ast.ValueSpec:
			names = node.Names
		case *ast.TypeSpec:
			names = []*ast.Ident{node.Name}
		case ast.Stmt:
			return "sync." + m.name
		}
		if len(names) > 0 {
			return "sync." + m.name + " in " + names[0].Name
		}
	}
	return "sync." + m.name
}

// Files returns the files that change.
func (p *Plan) Files() []*File {
	var files []*File
	for _, m := range p.mentions {
		if m.swapped && (files == nil || files[len(files)-1] != m.file) {
			files = append(files, m.file)
		}
	}
	return files
}

// Broken reports whether the program has errors, which the go command had better report.
func (p *Plan) Broken() bool {
	return slices.ContainsFunc(p.packages, func(pkg *packages.Package) bool { return len(pkg.Errors) > 0 }) ||
		slices.ContainsFunc(p.roots, func(pkg *packages.Package) bool { return len(pkg.Errors) > 0 })
}
