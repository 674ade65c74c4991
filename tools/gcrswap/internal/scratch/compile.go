package scratch

import (
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/toolexec"
)

// A library is the copy of gcrlock that one build gets. The go command compiles it apart from the program, which need not require it.
type library struct {
	own     bool // it is the program's own; otherwise it is in a workspace of its own
	version string
	locks   string   // the package that the swapped files import
	others  []string // further packages to compile

	importers  []string                 // the program's packages that import it already
	ids        map[string]string        // the build IDs of its packages, once they are compiled
	modules    map[string]*debug.Module // and the modules that those are in, by path
	takesNames bool                     // it is recent enough to be told the locks' names
}

//go:embed traced.go.txt
var tracer string

func (b *Build) openLibrary(ctx context.Context, p *plan.Plan, o Options) (*library, error) {
	lib := &library{locks: plan.Module + "/gcr", ids: map[string]string{}, modules: map[string]*debug.Module{}}
	if o.Trace != "" {
		lib.locks = "gcrswap.invalid/traced"
		return lib, b.useTree(tree{
			"go.mod":           []byte("module gcrswap.invalid\n\ngo 1.26.0\n"),
			"traced/traced.go": []byte(strings.Replace(tracer, "MARKER", o.Trace, 1)),
		})
	}
	if o.Observe {
		lib.others = []string{observePath}
	}
	required, requires := b.required(ctx)
	lib.own = requires && o.Lib == "" && b.canImport(ctx, append(lib.others, lib.locks)...)
	if lib.own {
		lib.version = required.versionText(ctx)
		return lib, nil
	}
	if requires && o.Lib == "" {
		if err := b.checkVendored(ctx, append(lib.others, lib.locks), p.Imported()); err != nil {
			return nil, err
		}
	}
	from := Library{Dir: o.Lib}
	if o.Lib == "" {
		from = required
	}
	if from.Dir == "" {
		found, err := b.FindLibrary(ctx)
		if err != nil {
			return nil, err
		}
		from = found
	}
	lib.version, lib.others, lib.importers = from.versionText(ctx), append(lib.others, p.Imported()...), p.Importers()
	files, err := extractLibrary(ctx, from.Dir, o.Observe || slices.Contains(lib.others, plan.Module+"/gcr/gcrpprof"))
	if err != nil {
		return nil, err
	}
	return lib, b.useTree(files)
}

// useTree makes a module the only one in the library's workspace.
func (b *Build) useTree(t tree) error {
	dir, err := b.store(t)
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(b.dir, "go.work"), fmt.Appendf(nil, "go 1.26.0\n\nuse %q\n", dir), 0o666)
}

func (b *Build) list(ctx context.Context, flags []string, args ...string) *exec.Cmd {
	cmd := goIn(ctx, "", slices.Concat([]string{"list"}, flags, args)...)
	cmd.Env = b.LoadEnv()
	return cmd
}

// A listed package is what go list says of one that it has compiled.
type listed struct {
	ImportPath, Export, BuildID string
	Standard                    bool
	GoFiles                     []string
	Module                      *debug.Module
}

// compile adds some packages, and all that they import, to each of m's libraries.
func (b *Build) compile(ctx context.Context, lib *library, m *toolexec.Manifest, packages ...string) error {
	if len(packages) == 0 {
		return nil
	}
	for _, profile := range slices.Sorted(maps.Keys(m.Libraries)) {
		out, err := goOutput(b.compileCommand(ctx, lib, profile, packages))
		if err != nil {
			return fmt.Errorf("compiling gcrlock %s: %w", lib.version, err)
		}
		l := m.Libraries[profile]
		if l.Archives == nil {
			l = toolexec.Library{Archives: map[string]string{}, Replaces: map[string]bool{}}
		}
		for decoder := json.NewDecoder(bytes.NewReader(out)); decoder.More(); {
			var pkg listed
			if err := decoder.Decode(&pkg); err != nil {
				return err
			}
			lib.add(l, pkg)
		}
		m.Libraries[profile] = l
	}
	return nil
}

func (lib *library) add(l toolexec.Library, pkg listed) {
	if pkg.Export == "" || l.Archives[pkg.ImportPath] != "" {
		return
	}
	l.Archives[pkg.ImportPath] = pkg.Export
	if !pkg.Standard {
		lib.ids[pkg.ImportPath] += pkg.BuildID
		l.Replaces[pkg.ImportPath] = !lib.own
	}
	if pkg.Module != nil {
		lib.modules[pkg.Module.Path] = asStamped(*pkg.Module)
	}
	lib.takesNames = lib.takesNames || pkg.ImportPath == figuresPath && slices.Contains(pkg.GoFiles, "declare.go")
}

// asStamped turns what go list says of a module into what the build info says. A directory has no version, and
// the checksum of a replaced module is its replacement's.
func asStamped(m debug.Module) *debug.Module {
	m.Version = cmp.Or(m.Version, "(devel)")
	if m.Replace != nil {
		m.Sum, m.Replace = "", asStamped(*m.Replace)
	}
	return &m
}

// builtFrom returns the modules to list in the build info. A copy is one module, of which go list knows no version.
func (lib *library) builtFrom() map[string]*debug.Module {
	if lib.own {
		return lib.modules
	}
	return map[string]*debug.Module{plan.Module: {Path: plan.Module, Version: lib.version}}
}

func (b *Build) compileCommand(ctx context.Context, lib *library, profile string, packages []string) *exec.Cmd {
	flags := slices.Concat(b.listFlags(), b.compileFlags(lib.own), []string{"-export", "-deps", "-json=ImportPath,Export,BuildID,Standard,GoFiles,Module"})
	if profile != "" {
		flags = append(flags, "-pgo="+profile)
	}
	if lib.own {
		return b.list(ctx, flags, packages...)
	}
	// It runs in the user's directory, for the sake of relative paths in flags, and with the toolchain that the user's module has chosen.
	cmd := b.list(ctx, append(flags, "-mod=readonly", "-modfile="), packages...)
	cmd.Path = filepath.Join(b.env.GOROOT, "bin", filepath.Base(cmd.Path))
	cmd.Env = append(cmd.Env, "GOWORK="+filepath.Join(b.dir, "go.work"), "GOTOOLCHAIN=local", "GOROOT="+b.env.GOROOT)
	return cmd
}
