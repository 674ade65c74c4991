package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/scratch"
	"golang.org/x/tools/go/packages"
)

// A job is one command of the user's.
type job struct {
	options
	goCommand
	env   scratch.Env
	sites []plan.Site // nil means every lock
	saved bool        // they are from the sites file
}

// newJob checks a command, and moves to its directory.
func newJob(ctx context.Context, opts options, c goCommand) (j *job, err error) {
	j = &job{options: opts, goCommand: c}
	for _, name := range []string{"site", "pkg", "lib", "observe"} {
		if _, set := j.values[name]; set && (j.verb == "build" || j.verb == "run") {
			return nil, fmt.Errorf("-%s goes before %s, since all that follows is for the go command", name, j.verb)
		}
	}
	if j.observe && !slices.Contains([]string{"build", "test", "run"}, j.verb) {
		return nil, fmt.Errorf("-observe is for build, test and run, not for %s", j.verb)
	}
	if j.lib != "" {
		j.lib, err = scratch.CheckLibrary(j.lib)
		if err != nil {
			return nil, fmt.Errorf("-lib: %w", err)
		}
	}
	if dir := j.values["C"]; dir != "" {
		if err := os.Chdir(dir); err != nil {
			return nil, fmt.Errorf("-C: %w", err)
		}
	}
	j.env, err = scratch.ReadEnv(ctx)
	if err != nil {
		return nil, err
	}
	j.addDefaults(j.env.GOFLAGS)
	if i := slices.IndexFunc(j.targets, func(t string) bool { return strings.Contains(t, "@") && !isFile(t) }); i >= 0 {
		return nil, fmt.Errorf("%s: a package at a version is built outside any module; require it from one, and name it with -pkg", j.targets[i])
	}
	return j, j.chooseSites()
}

func isFile(target string) bool { return strings.HasSuffix(target, ".go") }

func (j *job) newBuild() (*scratch.Build, error) {
	return scratch.New(j.env, scratch.Flags{Values: j.values, Gcflags: j.gcflags, Covers: j.covers(), Tests: j.tests()})
}

// swap carries out any command but compare, and returns go's exit status.
func (j *job) swap(ctx context.Context, signals <-chan os.Signal) (status int, err error) {
	build, err := j.newBuild()
	if err != nil {
		return 0, err
	}
	defer build.Remove()

	p, err := j.plan(ctx, build, j.sites)
	if err != nil {
		return 0, err
	}
	switch j.verb {
	case "list":
		printLocks(os.Stdout, "", p, true)
		if p.UsesCond() {
			fmt.Println("sync.Cond is left as it is, and works with gcr's locks")
		}
		return 0, nil
	case "save":
		return 0, j.save(p)
	case "write":
		return 0, j.write(ctx, p, build)
	}
	printLocks(os.Stderr, "gcrswap: ", p, j.sites != nil)
	if j.verb == "build" && len(p.Files()) == 0 && (len(j.sites) > 0 || j.packages != nil) && !p.Broken() {
		return 0, errNothingSwapped
	}
	if err := build.Apply(ctx, p, scratch.Options{Lib: j.lib, Names: j.needsNames(), Observe: j.observe}); err != nil {
		return 0, err
	}
	if ctx.Err() != nil {
		return 0, ctx.Err()
	}
	args := j.args
	if len(p.Files()) > 0 && j.mustRunTestsAfresh() {
		args = append([]string{"-count=1"}, args...)
	}
	cmd := build.Go(context.WithoutCancel(ctx), j.verb, args...) // from here on go gets the signals
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	return runToEnd(cmd, signals)
}

// needsNames reports whether GCRLOCK may name a lock when the program runs. Tests get the names only then, because with
// them an edit near any swapped lock would recompile and rerun the tests of every package.
func (j *job) needsNames() bool {
	runsElsewhere := j.values["c"] != "" || j.values["o"] != "" || j.values["exec"] != ""
	return j.verb != "test" || runsElsewhere || strings.Contains(os.Getenv("GCRLOCK"), ":")
}

// mustRunTestsAfresh reports whether go test must be kept from its cache of results. The library reads its variables
// before go test begins to record what a test reads, so the cache cannot tell one setting from another.
func (j *job) mustRunTestsAfresh() bool {
	_, counted := j.values["count"] // any -count turns the cache off already
	return j.verb == "test" && !counted && slices.ContainsFunc(os.Environ(), func(setting string) bool {
		name, value, _ := strings.Cut(setting, "=")
		return value != "" && (name == "GCRLOCK" || strings.HasPrefix(name, "GCRLOCK_"))
	})
}

var errNothingSwapped = errors.New("none of the locks that were asked for is swapped in this build, so the binary would be a plain one; " +
	"if that is right for this program, use go build")

func (j *job) plan(ctx context.Context, build *scratch.Build, sites []plan.Site) (*plan.Plan, error) {
	request := plan.Request{Targets: j.targets, Chosen: j.packages, Sites: sites, GOROOT: j.env.GOROOT, Editing: j.verb == "write"}
	whole := j.verb == "list" || j.verb == "save" || j.verb == "write"
	if whole && !slices.ContainsFunc(j.targets, isFile) {
		// An edit must hold for every package and test of the user's, not for one build.
		request.Targets = append([]string{"work"}, j.targets...)
		if request.Chosen == nil && sites == nil {
			request.Chosen = j.targets
		}
	}
	request.Config = packages.Config{
		Context:    ctx,
		Env:        build.LoadEnv(),
		BuildFlags: build.LoadFlags(),
		Overlay:    build.UserOverlay,
		Tests:      whole || j.tests(),
	}
	return plan.Make(request)
}

// printLocks reports the locks that are left alone, and with all set, the others too.
func printLocks(w io.Writer, prefix string, p *plan.Plan, all bool) {
	swapped := 0
	for _, lock := range p.Locks() {
		at := fmt.Sprintf("%s%s:%d: %s", prefix, relative(lock.Position.Filename), lock.Position.Line, lock.Description)
		if lock.Reason != "" {
			fmt.Fprintf(w, "%s: left alone: %s\n", at, lock.Reason)
			continue
		}
		swapped++
		if all {
			fmt.Fprintf(w, "%s: swapped, as %s\n", at, lock.Name)
		}
	}
	if len(p.Locks()) == 0 && !p.BySites() {
		fmt.Fprintf(w, "%sthe chosen packages have no sync.Mutex or sync.RWMutex; name dependencies with -pkg\n", prefix)
		return
	}
	fmt.Fprintf(w, "%s%d swapped, %d left alone\n", prefix, swapped, len(p.Locks())-swapped)
}

func relative(path string) string {
	if dir, err := os.Getwd(); err == nil {
		if rel, err := filepath.Rel(dir, path); err == nil && filepath.IsLocal(rel) {
			return rel
		}
	}
	return path
}
