package scratch

import (
	"context"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
)

// A generated package is added to the library for one build. There it may use the library's internal
// packages, and any package of the program can import it.
type generated struct {
	file   string // within the library; "" if there is none
	source []byte
}

// swapped returns the source that f is built from.
func (b *Build) swapped(f *plan.File) []byte {
	const gcr = plan.Module + "/gcr"
	switch extra := plan.Module + "/" + path.Dir(b.generated.file); {
	case b.generated.file == tracerFile:
		return f.Swapped(extra)
	case b.generated.file == observerFile && !f.Standard(): // it imports net/http
		return f.Swapped(gcr, extra)
	}
	return f.Swapped(gcr)
}

// addGenerated is addLibrary for a build with a generated package. A program that has the library gets a
// copy too, because an overlay cannot reach the module cache, and the package may need more modules.
func (b *Build) addGenerated(ctx context.Context, lib string, lacking bool) error {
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
		if err := b.generated.fits(own.Dir); err != nil {
			return err
		}
		return b.AddFile(filepath.Join(own.Dir, b.generated.file), b.generated.source)
	}
	if lib == "" {
		lib = own.Dir
	}
	return b.addCopy(ctx, lib)
}

// fits returns an error if the library in lib is too old for g.
func (g generated) fits(lib string) error {
	if _, err := os.Stat(filepath.Join(lib, "gcr/internal/observe")); err != nil && g.file == observerFile {
		return fmt.Errorf("-observe needs a later gcrlock than the one in %s; upgrade it, or give another with -lib", lib)
	}
	return nil
}
