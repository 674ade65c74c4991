package scratch

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/toolexec"
)

// The compiler does not mind that these are internal. Only the go command does.
const (
	figuresPath = plan.Module + "/gcr/internal/figures"
	observePath = plan.Module + "/gcr/internal/observe"
)

// addNames gives each main package a file that names the locks.
func addNames(m *toolexec.Manifest, p *plan.Plan, lib *library, o Options, tests bool) error {
	switch {
	case o.Observe && !lib.takesNames:
		return fmt.Errorf("-observe needs a later gcrlock than %s; upgrade it, or give another with -lib", lib.version)
	case !o.Observe && (!o.Names || !lib.takesNames):
		return nil
	}
	mains := slices.Collect(maps.Keys(p.Mains()))
	if tests {
		mains = p.Named()
	}
	if tests && !o.Observe { // the tests of a package that the library imports cannot be linked with the library
		mains = slices.DeleteFunc(mains, func(path string) bool { return m.Libraries[m.DefaultProfile].Archives[path] != "" })
	}
	source := namesSource(p, o.Observe)
	for _, path := range mains {
		m.Packages[path] = toolexec.Package{Files: m.Packages[path].Files, Main: source}
	}
	return nil
}

// namesSource must compile under any go line, and its names must not meet the user's.
func namesSource(p *plan.Plan, observe bool) string {
	var source strings.Builder
	fmt.Fprintf(&source, "package main\n\nimport gcrswap_figures %q\n", figuresPath)
	call := "gcrswap_figures.DeclareIfSwitched(gcrswap_calls)"
	if observe {
		fmt.Fprintf(&source, "import gcrswap_observe %q\n", observePath)
		call = fmt.Sprintf("gcrswap_observe.Start(gcrswap_calls, %#v)", p.OwnPages())
	}
	fmt.Fprintf(&source, "\nvar _ = func() bool { %s; return true }()\n\nvar gcrswap_calls = []gcrswap_figures.Call{\n", call)
	for _, c := range p.Calls() {
		fmt.Fprintf(&source, "\t{Package: %q, File: %q, Line: %d, Lock: %q, Short: %q},\n", c.Package, c.File, c.Line, c.Lock, c.Short)
	}
	return source.String() + "}\n"
}
