// Package scratch makes the go command build swapped files without touching the
// originals: through an overlay, a copy of go.mod or go.work, and copies of the
// modules that an overlay cannot reach.
package scratch

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
)

// An Env is the go command's settings.
type Env struct{ GOMOD, GOWORK, GOMODCACHE, GOFLAGS, GOROOT string }

// ReadEnv asks the go command.
func ReadEnv(ctx context.Context) (env Env, err error) {
	err = goJSON(goIn(ctx, "", "env", "-json"), &env)
	if err == nil && env.GOMOD == "" {
		err = errors.New("GO111MODULE=off is not supported: gcr is a module")
	}
	return env, err
}

// Flags are the user's values for the go flags that a Build takes over.
type Flags struct{ Overlay, Modfile, Mod string }

// A Build is a scratch directory, and the flags that point the go command to it.
type Build struct {
	UserOverlay map[string][]byte // the contents that the user's -overlay gives

	// LibraryVersion is set by Apply, if the build gets its own copy of the library.
	LibraryVersion string

	dir       string
	env       Env
	mod       string            // the -mod flag
	overlay   map[string]string // from original paths to their stand-ins
	added     int
	applied   bool
	generated generated
	goroot    string // a link that stands for GOROOT, if that cannot take an overlay
	manifest  *manifest
}

// New prepares a build that is as yet the same as the user's own.
func New(env Env, flags Flags) (_ *Build, err error) {
	b := &Build{env: env, mod: flags.Mod, overlay: map[string]string{}}
	if err := b.readOverlay(flags.Overlay); err != nil {
		return nil, fmt.Errorf("-overlay: %w", err)
	}
	b.dir, err = os.MkdirTemp("", "gcrswap-")
	if err != nil {
		return nil, err
	}
	b.manifest, err = b.copyManifest(flags.Modfile)
	if err != nil {
		b.Remove()
		return nil, err
	}
	return b, nil
}

func goIn(ctx context.Context, dir string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Dir = dir
	return cmd
}

// goJSON runs a go command and decodes what it prints.
func goJSON[T any](cmd *exec.Cmd, into *T) error {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return fmt.Errorf("go %s: %w: %s", cmd.Args[1], err, bytes.TrimSpace(append(stderr.Bytes(), out...)))
	}
	return json.Unmarshal(out, into)
}

type overlayFile struct{ Replace map[string]string }

func (b *Build) readOverlay(path string) error {
	if path == "" {
		return nil
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	var file overlayFile
	if err := json.Unmarshal(data, &file); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	b.UserOverlay = map[string][]byte{}
	for original, standIn := range file.Replace {
		original, err = filepath.Abs(original)
		if err != nil {
			return err
		}
		// A deleted file is loaded as one that no build includes.
		b.overlay[original], b.UserOverlay[original] = standIn, []byte("//go:build ignore\n\npackage ignored\n")
		if standIn != "" {
			b.UserOverlay[original], err = os.ReadFile(standIn)
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// Remove deletes the scratch directory.
func (b *Build) Remove() { os.RemoveAll(b.dir) }

// Flags returns the flags to give the go command.
func (b *Build) Flags() (flags []string) {
	if b.applied {
		flags = append(flags, "-overlay="+b.path("overlay.json"))
	}
	if b.manifest.mod != nil && (b.applied || !b.manifest.invented) {
		flags = append(flags, "-modfile="+b.manifest.path)
	}
	if b.mod != "" {
		flags = append(flags, "-mod="+b.mod)
	}
	return flags
}

// Env returns the environment to give the go command.
func (b *Build) Env() []string {
	if b.manifest.work != nil && (b.applied || b.vendorDir() == "") {
		return append(os.Environ(), "GOWORK="+b.manifest.path)
	}
	return os.Environ()
}

func (b *Build) path(elements ...string) string {
	return filepath.Join(append([]string{b.dir}, elements...)...)
}

// AddFile puts a file that is not on disk into the build, from Apply on.
func (b *Build) AddFile(path string, data []byte) error {
	b.added++
	b.overlay[path] = b.path("overlay", fmt.Sprint(b.added), filepath.Base(path))
	return writeFile(b.overlay[path], data)
}

// Apply puts the swapped files and the library into the build. lib may be "".
func (b *Build) Apply(ctx context.Context, files []*plan.File, lib string) error {
	lacking := len(files) > 0 && !b.HasLibrary(ctx)
	others, err := b.copyModules(files)
	if err == nil && len(files) > 0 {
		err = b.addLibrary(ctx, lib, lacking)
	}
	for _, f := range others {
		if f.Standard() {
			err = errors.Join(err, b.addStandardFile(f.Path, b.swapped(f)))
		} else {
			err = errors.Join(err, b.AddFile(f.Path, b.swapped(f)))
		}
	}
	if err != nil {
		return err
	}
	if b.manifest.invented {
		b.overlay[filepath.Join(b.manifest.root, "go.mod")] = b.manifest.path
	}
	overlay, err := json.Marshal(overlayFile{b.overlay})
	b.applied = true
	return errors.Join(err, writeFile(b.path("overlay.json"), overlay), b.manifest.save())
}

func writeFile(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o666)
}
