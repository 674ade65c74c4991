package main

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/scratch"
)

// write makes the planned change in the user's own files, after checking all of them.
func (j *job) write(ctx context.Context, p *plan.Plan, build *scratch.Build) error {
	edited := map[string][]byte{}
	for _, f := range p.Files() {
		if _, overlaid := build.UserOverlay[f.Path]; overlaid || f.Module != nil && !f.Module.Main {
			return fmt.Errorf("%s is not one of the main module's own files, so nothing was written; narrow -pkg", f.Path)
		}
		out, err := os.OpenFile(f.Path, os.O_WRONLY, 0)
		if err == nil {
			out.Close()
			edited[f.Path], err = f.Tidy()
		}
		if err != nil {
			return fmt.Errorf("%w; nothing was written", err)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(edited)) {
		if err := replaceFile(path, edited[path]); err != nil {
			return err
		}
	}
	printLocks(os.Stdout, "", p, true)
	for _, path := range p.Unchecked() {
		fmt.Printf("%s mentions a lock but is not in this build: check it under its own build tags\n", relative(path))
	}
	if len(edited) == 0 || build.HasLibrary(ctx) {
		return nil
	}
	lib, err := scratch.Library{Dir: j.lib}, error(nil)
	if j.lib == "" {
		if lib, err = build.FindLibrary(ctx); err != nil {
			return fmt.Errorf("the files are written, and now need %s in go.mod, but: %w", plan.Module, err)
		}
	}
	fmt.Println("Now add the module, which raises the go line to 1.26 if it is lower:")
	for _, args := range build.Adoption(lib) {
		if dir := j.values["C"]; dir != "" {
			args = append([]string{"-C", dir}, args...)
		}
		if lib.Version != "" {
			fmt.Printf("\tGOPRIVATE=%s go %s\n", plan.Module, shellLine(args))
		} else {
			fmt.Printf("\tgo %s\n", shellLine(args))
		}
	}
	return nil
}

// replaceFile keeps a file's mode, and any link to it.
func replaceFile(path string, data []byte) error {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	return scratch.WriteWhole(path, data, info.Mode())
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// shellLine joins words so that a shell splits them again.
func shellLine(words []string) string {
	quoted := slices.Clone(words)
	for i, word := range words {
		if !plainWord.MatchString(word) {
			quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}
