package scratch

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// Go returns the go command for this build, with the given verb and arguments.
func (b *Build) Go(ctx context.Context, verb string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "go", slices.Concat([]string{verb}, b.Flags(), args)...)
	cmd.Env = b.Env()
	if b.goroot != "" {
		cmd.Path = filepath.Join(b.goroot, "bin", filepath.Base(cmd.Path))
		cmd.Env = append(cmd.Env, "GOROOT="+b.goroot, "GOTOOLCHAIN=local")
	}
	return cmd
}

// addStandardFile is AddFile for a file in GOROOT. A toolchain that the go command has downloaded is in
// the module cache, where it refuses overlays. The build then reaches that toolchain by a link from outside.
func (b *Build) addStandardFile(path string, data []byte) error {
	if !b.inModuleCache(b.env.GOROOT) {
		return b.AddFile(path, data)
	}
	if b.goroot == "" {
		link := filepath.Join(b.cacheDir(), fmt.Sprintf("goroot-%.6x", sha256.Sum256([]byte(b.env.GOROOT))))
		if err := os.Symlink(b.env.GOROOT, link); err != nil && !errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("the toolchain is in the module cache, where go refuses overlays, and linking to it failed: %w; "+
				"to swap a standard package, install that version of Go and put it first in PATH", err)
		}
		b.goroot = link
	}
	return b.AddFile(b.goroot+strings.TrimPrefix(path, b.env.GOROOT), data)
}

func (b *Build) inModuleCache(path string) bool {
	return strings.HasPrefix(path, b.env.GOMODCACHE+string(filepath.Separator))
}
