package scratch

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
)

// Under -observe, each swapped file imports a generated package. That package is put inside the
// library, because it calls one of the library's internal packages.
const observerFile = "gcr/observed/observed.go"

// Observe makes the build name p's locks and serve their figures. Call it before Apply.
func (b *Build) Observe(p *plan.Plan) {
	var source bytes.Buffer
	fmt.Fprintf(&source, "package observed\n\nimport %q\n\nfunc init() {\n\tobserve.Start([]observe.Call{\n", plan.Module+"/gcr/internal/observe")
	for _, c := range p.Calls() {
		fmt.Fprintf(&source, "\t\t{Package: %q, File: %q, Line: %d, Lock: %q},\n", c.Package, c.File, c.Line, c.Lock)
	}
	fmt.Fprintf(&source, "\t}, %t)\n}\n", p.ServesProfile())
	b.observer = source.Bytes()
}

// swapped returns the source that f is built from.
func (b *Build) swapped(f *plan.File) []byte {
	if b.observer != nil {
		return f.Swapped(plan.Module + "/" + filepath.ToSlash(filepath.Dir(observerFile)))
	}
	return f.Swapped()
}

// addObservedLibrary is addLibrary under -observe. A program that has the library may still lack
// what the profile needs, and an overlay cannot reach the module cache. So it gets a copy too.
func (b *Build) addObservedLibrary(ctx context.Context, lib string, lacking bool) error {
	var own struct {
		Dir  string
		Main bool
	}
	if !lacking {
		cmd := goIn(ctx, "", slices.Concat([]string{"list", "-m", "-json"}, b.Flags(), []string{plan.Module})...)
		cmd.Env = b.Env()
		if err := goJSON(cmd, &own); err != nil {
			return err
		}
	}
	if own.Main {
		return errors.Join(checkObservable(own.Dir), b.AddFile(filepath.Join(own.Dir, observerFile), b.observer))
	}
	if lib == "" {
		lib = own.Dir
	}
	return b.addCopy(ctx, lib)
}

func checkObservable(lib string) error {
	if _, err := os.Stat(filepath.Join(lib, "gcr/internal/observe")); err != nil {
		return fmt.Errorf("-observe needs a later gcrlock than the one in %s; upgrade it, or give another with -lib", lib)
	}
	return nil
}
