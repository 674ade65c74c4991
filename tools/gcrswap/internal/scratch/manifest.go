package scratch

import (
	"cmp"
	"errors"
	"go/version"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"golang.org/x/mod/modfile"
)

// A manifest is the scratch copy of go.mod or, in a workspace, of go.work. Its go line
// is never raised, since that would change the meaning of the user's loops.
type manifest struct {
	mod  *modfile.File
	work *modfile.WorkFile

	path, root   string // of the copy, and the directory of the original
	goVersion    string
	invented     bool // the user has no go.mod
	namesLibrary bool // as a main module or a requirement
}

func (b *Build) copyManifest(modfileFlag string) (m *manifest, err error) {
	var sums string
	switch work := b.env.GOWORK; {
	case work != "" && work != "off":
		m, sums = &manifest{path: b.path("go.work"), root: filepath.Dir(work)}, work+".sum"
		err = m.readWork(work)
	case b.env.GOMOD == os.DevNull:
		m = &manifest{path: b.path("go.mod"), invented: true, mod: &modfile.File{}}
		m.root, err = os.Getwd()
		goVersion := cmp.Or(version.Lang(runtime.Version()), "go1.26")
		err = errors.Join(err, m.mod.AddModuleStmt("gcrswap.invalid/main"), m.mod.AddGoStmt(strings.TrimPrefix(goVersion, "go")))
	default:
		original := cmp.Or(modfileFlag, b.env.GOMOD)
		m, sums = &manifest{path: b.path("go.mod"), root: filepath.Dir(b.env.GOMOD)}, strings.TrimSuffix(original, ".mod")+".sum"
		m.mod, err = m.readMod(original)
		if err == nil && m.mod.Go != nil {
			m.goVersion = m.mod.Go.Version
		}
	}
	if err != nil {
		return nil, err
	}
	data, err := os.ReadFile(sums)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return m, errors.Join(err, writeFile(strings.TrimSuffix(m.path, ".mod")+".sum", data), m.save())
}

// readMod parses one of the user's go.mod files.
func (m *manifest) readMod(path string) (*modfile.File, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	mod, err := modfile.Parse(path, data, nil)
	if err != nil {
		return nil, err
	}
	m.namesLibrary = m.namesLibrary || mod.Module != nil && mod.Module.Mod.Path == plan.Module ||
		slices.ContainsFunc(mod.Require, func(r *modfile.Require) bool { return r.Mod.Path == plan.Module })
	return mod, nil
}

// readWork parses go.work and makes its paths absolute.
func (m *manifest) readWork(path string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	m.work, err = modfile.ParseWork(path, data, nil)
	if err != nil {
		return err
	}
	if m.work.Go != nil {
		m.goVersion = m.work.Go.Version
	}
	var uses []*modfile.Use
	for _, use := range m.work.Use {
		uses = append(uses, &modfile.Use{Path: m.absolute(use.Path)})
		if _, err := m.readMod(filepath.Join(m.absolute(use.Path), "go.mod")); err != nil {
			return err
		}
	}
	m.work.SetUse(uses)
	for _, r := range slices.Clone(m.work.Replace) {
		if r.New.Version == "" && r.Old.Path != "" {
			err = errors.Join(err, m.work.AddReplace(r.Old.Path, r.Old.Version, m.absolute(r.New.Path), ""))
		}
	}
	return err
}

func (m *manifest) absolute(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(m.root, path)
}

// replace makes dir the source of every version of a module.
func (m *manifest) replace(module, dir string) error {
	if m.work != nil {
		return m.work.AddReplace(module, "", dir, "")
	}
	return m.mod.AddReplace(module, "", dir, "")
}

// addLibrary brings the library in dir into the build.
func (m *manifest) addLibrary(dir, version string) error {
	const module = plan.Module
	if m.namesLibrary {
		return m.replace(module, dir)
	}
	if m.work != nil {
		return m.work.AddUse(dir, module)
	}
	return errors.Join(m.mod.AddRequire(module, version), m.replace(module, dir))
}

func (m *manifest) save() error {
	if m.work != nil {
		m.work.Cleanup()
		return writeFile(m.path, modfile.Format(m.work.Syntax))
	}
	m.mod.Cleanup()
	return writeFile(m.path, modfile.Format(m.mod.Syntax))
}
