package main

import (
	"cmp"
	"context"
	"fmt"
	goversion "go/version"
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
		_, overlaid := build.UserOverlay[f.Path]
		if fork := f.Module != nil && !f.Module.Main; overlaid || !f.Editable() || fork && !j.inRepository(f.Path) {
			return fmt.Errorf("%s is not one of your repository's own files, so nothing was written; narrow -pkg, or use save and build", f.Path)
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
	if _, err := os.Stat(j.sitesPath()); err == nil && len(edited) > 0 {
		fmt.Printf("If %s lists any of these, take them out: they are no longer sync's.\n", sitesFile)
	}
	for _, path := range p.Unchecked() {
		fmt.Printf("%s mentions a lock but is not in this build: check it under its own build tags\n", relative(path))
	}
	if len(edited) == 0 || build.HasLibrary(ctx) {
		return nil
	}
	lib, err := scratch.Library{Dir: j.lib}, error(nil)
	if j.lib == "" {
		lib, err = build.FindLibrary(ctx)
		if err != nil {
			return fmt.Errorf("the files are written, and now need %s in go.mod, but: %w", plan.Module, err)
		}
	}
	j.printAdoption(p, lib)
	return nil
}

// printAdoption says how to add lib to the modules that p has changed. Only commands start with a tab.
func (j *job) printAdoption(p *plan.Plan, lib scratch.Library) {
	var dirs []string
	for _, f := range p.Files() {
		if m := f.Module; m != nil && !slices.Contains(dirs, m.Dir) {
			dirs = append(dirs, m.Dir)
			if goversion.Compare("go"+m.GoVersion, "go"+leastGo) < 0 {
				fmt.Printf("Adding gcrlock raises the go line of %s from %s to %s.\n", m.Path, cmp.Or(m.GoVersion, "none"), leastGo)
			}
		}
	}
	fmt.Println("Now add the module:")
	for _, args := range j.adoption(lib, dirs) {
		if dir := j.values["C"]; dir != "" && args[0] != "-C" {
			args = append([]string{"-C", dir}, args...)
		}
		if lib.Version != "" {
			fmt.Printf("\tGOPRIVATE=%s go %s\n", plan.Module, shellLine(args))
		} else {
			fmt.Printf("\tgo %s\n", shellLine(args))
		}
	}
	if lib.Version == "" {
		fmt.Println("Any other module that imports this one needs the same replace line, since go follows only the main module's.")
	}
	scope := map[bool]string{false: "mod", true: "work"}[j.env.InWorkspace()]
	switch {
	case j.vendors():
	case lib.Version != "":
		fmt.Printf(fromGit, plan.Module, scope)
	default:
		fmt.Printf(fromClone, plan.Module, scope, lib.Dir)
	}
}

// leastGo is the library's go line.
const leastGo = "1.26.0"

const (
	fromGit = `No proxy serves gcrlock, so others who build this need your GOPRIVATE and git settings for
%s. To spare them that, run "go %s vendor" and commit the vendor directory.
`
	fromClone = `That points go.mod to %[3]s, which other machines do not have. Before you commit, either
run "go %[2]s vendor" and commit the vendor directory too, or fetch gcrlock from its git URL instead:
  git config --global url."$URL".insteadOf https://%[1]s
  go mod edit -dropreplace %[1]s -droprequire %[1]s
  GOPRIVATE=%[1]s go get %[1]s/gcr@main && go mod tidy
`
)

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
