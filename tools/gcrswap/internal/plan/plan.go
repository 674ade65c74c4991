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
	Sites   []string // file:line; none means every lock
	GOROOT  string
	Editing bool // the user's own files will change, so generated ones must not
}

// A Plan is the outcome.
type Plan struct {
	fset     *token.FileSet
	packages []*packages.Package // outside the standard library, dependencies first
	files    map[*token.File]*File
	mentions []*mention // in order of position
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
	wanted  bool   // it was swapped at some point, so the user should hear of it
	banned  string // why it may not be swapped
}

// A Lock is a mention that was asked for.
type Lock struct {
	Position    token.Position
	Description string
	Reason      string // why it is left alone; "" if it is swapped
	Dependency  string // its module, unless that is the user's
	Unchosen    bool   // its package is not among those asked for
}

func (p *Plan) lockOf(m *mention) Lock {
	return Lock{p.fset.Position(m.expr.Pos()), m.describe(), m.banned, m.file.dependency(), !m.file.chosen}
}

func (f *File) dependency() string {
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
	p, err := load(r)
	if err != nil {
		return nil, err
	}
	wanted := slices.DeleteFunc(slices.Clone(p.mentions), func(m *mention) bool { return !m.file.chosen })
	atSite := make([][]*mention, len(r.Sites))
	for i, site := range r.Sites {
		if atSite[i], err = p.atSite(site); err != nil {
			return nil, fmt.Errorf("-site %s: %w", site, err)
		}
		wanted = slices.Concat(atSite...)
	}
	p.banShadowing()
	p.findAssertions()
	for _, m := range wanted {
		m.wanted, m.swapped = true, m.banned == ""
	}
	for changed := true; changed; {
		if err := r.Config.Context.Err(); err != nil {
			return nil, err
		}
		changed = p.reconcileAssertions() || p.reconcileErrors()
	}
	for i, found := range atSite {
		if !slices.ContainsFunc(found, func(m *mention) bool { return m.swapped }) {
			return nil, fmt.Errorf("-site %s swaps nothing: %s is left alone: %s", r.Sites[i], found[0].describe(), found[0].banned)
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
		if m.swapped && !slices.Contains(files, m.file) {
			files = append(files, m.file)
		}
	}
	return files
}
