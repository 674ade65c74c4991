package scratch

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"golang.org/x/mod/modfile"
)

// Adoption returns the go commands, less the word go, that add lib for good to the modules in the given
// directories. Each module gets its own requirement, so it also builds outside a workspace.
func (b *Build) Adoption(lib Library, dirs []string) (commands [][]string) {
	m := b.manifest
	if m.invented {
		commands = append(commands, []string{"mod", "init", "example.com/main"})
	}
	add := []string{"get", plan.Module + "/gcr@" + lib.Version}
	if lib.Version == "" {
		add = []string{"mod", "edit", "-replace", plan.Module + "=" + lib.Dir}
	}
	addIn := func(dir string) {
		// -e, because tidy cannot see a module that only the workspace or the main module provides.
		commands = append(commands, slices.Concat([]string{"-C", dir}, add), []string{"-C", dir, "mod", "tidy", "-e"})
	}
	for _, dir := range dirs {
		if m.work != nil {
			addIn(dir)
			commands = append(commands, []string{"work", "use"})
		} else if dir != m.root {
			addIn(dir) // a fork
		}
	}
	scope := "work"
	if m.work == nil {
		commands, scope = append(commands, add, []string{"mod", "tidy"}), "mod"
	}
	if b.Vendors() {
		commands = append(commands, []string{scope, "vendor"})
	}
	// The go command follows only the main module's replace lines. So a module that uses this one needs its own.
	for _, dir := range b.nearbyUsers() {
		addIn(dir)
	}
	return commands
}

// nearbyUsers returns the modules that replace the main one by its directory, as they would a fork.
// It looks in the directories above and beside it.
func (b *Build) nearbyUsers() (dirs []string) {
	root := b.manifest.root
	candidates, _ := filepath.Glob(filepath.Join(filepath.Dir(root), "*", "go.mod"))
	for dir := root; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		candidates = append(candidates, filepath.Join(filepath.Dir(dir), "go.mod"))
	}
	for _, path := range candidates {
		data, _ := os.ReadFile(path)
		mod, err := modfile.Parse(path, data, nil)
		if dir := filepath.Dir(path); err == nil && dir != root && slices.ContainsFunc(mod.Replace, func(r *modfile.Replace) bool {
			return filepath.Clean(r.New.Path) == root || filepath.Join(dir, r.New.Path) == root
		}) {
			dirs = append(dirs, dir)
		}
	}
	return dirs
}

// InRepository reports whether a file is in the repository of the user's module, and not vendored.
func (b *Build) InRepository(path string) bool {
	top := b.manifest.root
	for dir := top; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, ".git")); err == nil {
			top = dir
			break
		}
	}
	within := func(dir string) bool {
		rel, err := filepath.Rel(dir, path)
		return err == nil && filepath.IsLocal(rel)
	}
	return within(top) && !within(filepath.Join(b.manifest.root, "vendor")) && !b.inModuleCache(path)
}
