// Package scratch prepares a swapped build, and touches none of the user's files. It compiles the library with the user's
// flags, and writes the manifest that package toolexec follows.
package scratch

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/toolexec"
)

// An Env is the go command's settings.
type Env struct{ GOMOD, GOWORK, GOMODCACHE, GOFLAGS, GOROOT string }

// ReadEnv asks the go command.
func ReadEnv(ctx context.Context) (env Env, err error) {
	err = goJSON(goIn(ctx, "", "env", "-json"), &env)
	if err == nil && env.GOMOD == "" {
		err = errors.New("GO111MODULE=off is not supported: gcr is a module")
	}
	if env.GOWORK == "off" {
		env.GOWORK = ""
	}
	env.GOMODCACHE = filepath.Clean(env.GOMODCACHE)
	return env, err
}

// A Build is a scratch directory, and the flags that point the go command to it.
type Build struct {
	UserOverlay map[string][]byte // the contents that the user's -overlay gives

	dir      string
	env      Env
	flags    Flags
	overlay  map[string]string // from original paths to their stand-ins
	manifest *toolexec.Manifest
	markers  []string // values of -gcflags
}

// New prepares a build that is as yet the same as the user's own.
func New(env Env, flags Flags) (_ *Build, err error) {
	b := &Build{env: env, flags: flags, overlay: map[string]string{}}
	if err := b.readOverlay(flags.Values["overlay"]); err != nil {
		return nil, fmt.Errorf("-overlay: %w", err)
	}
	b.dir, err = os.MkdirTemp("", "gcrswap-")
	return b, err
}

// Remove deletes the scratch directory.
func (b *Build) Remove() { os.RemoveAll(b.dir) }

// Go returns the go command for this build. args must not have the flags in TakenOver.
func (b *Build) Go(ctx context.Context, verb string, args ...string) *exec.Cmd {
	cmd := goIn(ctx, "", slices.Concat([]string{verb}, b.flags.given("overlay"), b.toolFlags(b.flags.Gcflags), args)...)
	cmd.Env = os.Environ()
	return cmd
}

func goIn(ctx context.Context, dir string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Dir = dir
	return cmd
}

// goOutput runs a go command and returns what it prints.
func goOutput(cmd *exec.Cmd) ([]byte, error) {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("go %s: %w: %s", cmd.Args[1], err, strings.TrimSpace(cmp.Or(stderr.String(), string(out))))
	}
	return out, nil
}

func goJSON[T any](cmd *exec.Cmd, into *T) error {
	out, err := goOutput(cmd)
	if err != nil {
		return err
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
		b.overlay[original], b.UserOverlay[original] = "", []byte("//go:build ignore\n\npackage ignored\n")
		if standIn == "" {
			continue
		}
		b.overlay[original], err = filepath.Abs(standIn)
		if err == nil {
			b.UserOverlay[original], err = os.ReadFile(standIn)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// AddFile puts a file that is not on disk into the build.
func (b *Build) AddFile(path string, data []byte) error {
	b.overlay[path] = filepath.Join(b.dir, filepath.Base(path))
	b.flags = b.flags.with("overlay", filepath.Join(b.dir, "overlay.json"))
	return errors.Join(os.WriteFile(b.overlay[path], data, 0o666), writeJSON(b.flags.Values["overlay"], overlayFile{b.overlay}))
}

func writeJSON[T any](path string, value T) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o666)
}

// Root returns the directory of the user's workspace or module, or else the present one.
func (e Env) Root() string {
	if e.HasModules() {
		return filepath.Dir(cmp.Or(e.GOWORK, e.GOMOD))
	}
	dir, _ := os.Getwd()
	return dir
}

// HasModules reports whether the user builds in a module or a workspace, and not from loose files.
func (e Env) HasModules() bool { return e.InWorkspace() || e.GOMOD != os.DevNull }

// InWorkspace reports whether the user builds with a go.work.
func (e Env) InWorkspace() bool { return e.GOWORK != "" }
