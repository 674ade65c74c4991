package main

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/scratch"
	"golang.org/x/mod/modfile"
)

// vendors reports whether the user's dependencies are in a vendor directory.
func (j *job) vendors() bool {
	list, err := os.ReadFile(filepath.Join(j.env.Root(), "vendor", "modules.txt"))
	return err == nil && bytes.HasPrefix(list, []byte("## workspace")) == j.env.InWorkspace()
}

// adoption returns the go commands, less the word go, that add lib for good to the modules in the given
// directories. Each module gets its own requirement, so it also builds outside a workspace.
func (j *job) adoption(lib scratch.Library, dirs []string) (commands [][]string) {
	if !j.env.HasModules() {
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
		if j.env.InWorkspace() {
			addIn(dir)
			commands = append(commands, []string{"work", "use"})
		} else if dir != j.env.Root() {
			addIn(dir) // a fork
		}
	}
	scope := "work"
	if !j.env.InWorkspace() {
		commands, scope = append(commands, add, []string{"mod", "tidy"}), "mod"
	}
	if j.vendors() {
		commands = append(commands, []string{scope, "vendor"})
	}
	// The go command follows only the main module's replace lines. So a module that uses this one needs its own.
	for _, dir := range j.nearbyUsers() {
		addIn(dir)
	}
	return commands
}

// nearbyUsers returns the modules that replace the main one by its directory, as they would a fork.
// It looks in the directories above and beside it.
func (j *job) nearbyUsers() (dirs []string) {
	root := j.env.Root()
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

// inRepository reports whether a file is in the repository of the user's module, and not vendored.
func (j *job) inRepository(path string) bool {
	top := j.env.Root()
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
	return within(top) && !within(filepath.Join(j.env.Root(), "vendor")) && !within(j.env.GOMODCACHE)
}
