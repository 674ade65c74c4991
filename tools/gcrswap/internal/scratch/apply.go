package scratch

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/toolexec"
)

// Options say what a build gets, besides the swap.
type Options struct {
	Lib     string // a copy of gcrlock, or ""
	Names   bool   // the locks get their names if GCRLOCK switches any off
	Observe bool   // they always do, and their figures are served

	// If Trace is set, the locks stay sync's, and print it while they are in use. That shows which benchmarks a swap can affect at all.
	Trace string
}

// Apply puts the planned swap into the build.
func (b *Build) Apply(ctx context.Context, p *plan.Plan, o Options) error {
	if len(p.Files()) == 0 {
		return nil
	}
	if _, err := os.Executable(); err != nil {
		return fmt.Errorf("the go command must call gcrswap, which cannot find itself: %w", err)
	}
	if b.flags.Values["compiler"] == "gccgo" {
		return errors.New("-compiler=gccgo is not supported")
	}
	lib, err := b.openLibrary(ctx, p, o)
	if err != nil {
		return err
	}
	gcflagsOf, err := b.usersGcflags(ctx, p)
	if err != nil {
		return err
	}
	m := b.newManifest(p, lib, o)
	if err := b.compile(ctx, lib, m, lib.locks); err != nil {
		return err
	}
	if err := b.mark(m, lib, gcflagsOf); err != nil {
		return err
	}
	// These may import a swapped standard package, so they come second.
	if err := b.compile(ctx, lib, m, lib.others...); err != nil {
		return err
	}
	for _, path := range p.Importers() {
		if _, has := m.Packages[path]; !has && !lib.own {
			m.Packages[path] = toolexec.Package{}
		}
	}
	if err := addNames(m, p, lib, o, b.flags.Tests); err != nil {
		return err
	}
	m.Stamp.Modules = lib.builtFrom()
	m.Stamp.ID = digest(m.Stamp, lib.ids)
	return b.mark(m, lib, gcflagsOf)
}

func (b *Build) newManifest(p *plan.Plan, lib *library, o Options) *toolexec.Manifest {
	m := &toolexec.Manifest{
		Packages: map[string]toolexec.Package{}, StandIns: map[string]string{}, Chain: Fields(b.flags.Values["toolexec"]),
		Libraries: map[string]toolexec.Library{}, Profiles: map[string]string{},
		Stamp: toolexec.Stamp{Overrides: o.Lib != ""},
	}
	for _, f := range p.Files() {
		for _, path := range f.BuiltAs() {
			if m.Packages[path].Files == nil {
				m.Packages[path] = toolexec.Package{Files: map[string]toolexec.Swap{}}
			}
			m.Packages[path].Files[filepath.Base(f.Path)] = f.Swap(lib.locks)
		}
	}
	for original, standIn := range b.overlay {
		m.StandIns[standIn] = filepath.Base(original)
	}

	// No file depends on these tags. They are there because "go version -m" shows them, even under -trimpath.
	m.Stamp.Tags = []string{"gcrswap.gcrlock=" + lib.version}
	for _, name := range p.Asked() {
		m.Stamp.Tags = append(m.Stamp.Tags, "gcrswap.site="+name)
	}
	if n := len(b.flags.Gcflags); n > 0 {
		m.Stamp.Gcflags = b.flags.Gcflags[n-1]
	}

	for path, dir := range p.Mains() {
		profile := filepath.Join(dir, "default.pgo")
		if _, err := os.Stat(profile); err == nil && (b.flags.Values["pgo"] == "" || b.flags.Values["pgo"] == "auto") {
			m.Profiles[path], m.Libraries[profile] = profile, toolexec.Library{}
		}
	}
	if named := p.Named(); len(named) == 1 {
		m.DefaultProfile = m.Profiles[named[0]]
	}
	m.Libraries[m.DefaultProfile] = toolexec.Library{}
	return m
}

// mark saves m, and gives each package that it changes a marker. That depends on nothing but the change and what
// the package imports of the library. So another set of sites recompiles only the packages in which it differs.
func (b *Build) mark(m *toolexec.Manifest, lib *library, gcflagsOf func(pkg string) string) error {
	b.manifest, b.markers = m, nil
	for _, path := range slices.Sorted(maps.Keys(m.Packages)) {
		pkg, imports := m.Packages[path], lib.ids
		if pkg.Main == "" && !slices.Contains(lib.importers, path) {
			imports = map[string]string{lib.locks: lib.ids[lib.locks]}
		}
		b.markers = append(b.markers, path+"="+gcflagsOf(path)+" "+toolexec.Marker+digest(pkg, imports))
	}
	return writeJSON(b.manifestPath(), m)
}

func digest[T toolexec.Package | toolexec.Stamp](value T, ids map[string]string) string {
	hash := sha256.New()
	encoder := json.NewEncoder(hash) // strings and numbers cannot fail
	_, _ = encoder.Encode(value), encoder.Encode(ids)
	return fmt.Sprintf("%.12x", hash.Sum(nil))
}
