package main

import (
	"archive/zip"
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/tools/txtar"
)

// The tests run their own binary as gcrswap.
func TestMain(m *testing.M) {
	if os.Getenv("GCRSWAP_TEST_MAIN") != "" {
		main()
	}
	var err error
	userCache, err = os.MkdirTemp("", "cache")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(userCache)
	m.Run()
}

// userCache is shared, so the tests also show that builds can run at once.
var userCache string

// A project is a user's directory, with a proxy of its own.
type project struct {
	*testing.T
	dir, temp, cache string
	env              []string
}

func newProject(t *testing.T, fixture string) *project {
	if testing.Short() {
		t.Skip("runs the go command")
	}
	t.Parallel()
	p := &project{T: t, dir: t.TempDir(), temp: t.TempDir(), cache: filepath.Join(userCache, "modules")}
	archive := new(txtar.Archive)
	if fixture != "" {
		var err error
		archive, err = txtar.ParseFile("testdata/" + fixture + ".txtar")
		p.must(err)
	}
	// The library is compiled afresh for each module cache, so only a project that downloads has its own.
	if slices.ContainsFunc(archive.Files, func(f txtar.File) bool { return strings.HasPrefix(f.Name, "_dep/") }) {
		p.cache = t.TempDir()
	}
	proxy := t.TempDir()
	settings, err := exec.Command("go", "env", "GOROOT", "GOCACHE").Output()
	p.must(err)
	goroot, buildCache, _ := strings.Cut(strings.TrimSpace(string(settings)), "\n")
	p.env = append(os.Environ(), "GCRSWAP_TEST_MAIN=1", "TMPDIR="+p.temp, "GOMODCACHE="+p.cache, "GOWORK=", "GOSUMDB=off",
		"GOPROXY=file://"+filepath.ToSlash(proxy), "GOFLAGS=-modcacherw -buildvcs=false", "GOTOOLCHAIN=local", "GOGC=400",
		"GOCACHE="+buildCache, "XDG_CACHE_HOME="+userCache,
		"PATH="+filepath.Join(goroot, "bin")+string(os.PathListSeparator)+os.Getenv("PATH"))
	p.lendDependency()
	for _, f := range archive.Files {
		if name, ok := strings.CutPrefix(f.Name, "_dep/"); ok {
			p.publish(proxy, name, f.Data)
		} else {
			p.write(filepath.Join(p.dir, f.Name), strings.TrimSuffix(string(f.Data), "\n"))
		}
	}
	return p
}

// A download is a module in the real module cache.
type download struct{ Path, Dir, Zip, Version string }

var dependencies = sync.OnceValues(func() (modules []download, err error) {
	cmd := exec.Command("go", "mod", "download", "-json", "golang.org/x/sys", "github.com/google/pprof")
	cmd.Dir, cmd.Env = "../..", append(os.Environ(), "GOWORK=off")
	out, err := cmd.Output()
	for decoder := json.NewDecoder(bytes.NewReader(out)); err == nil && decoder.More(); {
		modules = append(modules, download{})
		err = decoder.Decode(&modules[len(modules)-1])
	}
	return modules, err
})

// lendDependency links the library's dependencies into p's module cache, which is quicker than unpacking them.
func (p *project) lendDependency() {
	modules, err := dependencies()
	p.must(err)
	for _, m := range modules {
		for link, target := range map[string]string{m.Path + "@" + m.Version: m.Dir, "cache/download/" + m.Path + "/@v": filepath.Dir(m.Zip)} {
			link = filepath.Join(p.cache, link)
			p.must(os.MkdirAll(filepath.Dir(link), 0o777))
			if err := os.Symlink(target, link); !errors.Is(err, fs.ErrExist) {
				p.must(err)
			}
		}
	}
}

func (p *project) must(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p *project) write(path, content string) {
	if !filepath.IsAbs(path) {
		path = filepath.Join(p.dir, path)
	}
	p.must(os.MkdirAll(filepath.Dir(path), 0o777))
	p.must(os.WriteFile(path, []byte(content), 0o666))
}

// publish serves one file as example.com/dep v1.0.0.
func (p *project) publish(proxy, name string, data []byte) {
	var archive bytes.Buffer
	z := zip.NewWriter(&archive)
	w, err := z.Create("example.com/dep@v1.0.0/" + name)
	p.must(err)
	_, err = w.Write(data)
	p.must(err)
	p.must(z.Close())
	base := filepath.Join(proxy, "example.com/dep/@v/v1.0.0")
	p.write(base+".zip", archive.String())
	p.write(base+".mod", "module example.com/dep\n")
	p.write(base+".info", `{"Version":"v1.0.0"}`)
}

func (p *project) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env = p.dir, p.env
	return cmd
}

func (p *project) goCommand(args ...string) string {
	p.Helper()
	out, err := p.command("/usr/bin/env", append([]string{"go"}, args...)...).CombinedOutput()
	if err != nil {
		p.Fatalf("go %v: %v\n%s", args, err, out)
	}
	return string(out)
}

// files returns the contents of the project, its module cache and its TMPDIR.
func (p *project) files() map[string]string {
	files := map[string]string{}
	for _, root := range []string{p.dir, filepath.Join(p.cache, "example.com"), p.temp} {
		_ = filepath.WalkDir(root, func(path string, _ fs.DirEntry, _ error) error {
			data, _ := os.ReadFile(path)
			files[path] = string(data)
			return nil
		})
	}
	return files
}

// swap runs gcrswap, and checks its status, its output and that it left no trace.
func (p *project) swap(args string, status int, want ...string) string {
	p.Helper()
	before := p.files()
	cmd := p.command(os.Args[0], strings.Fields(args)...)
	out, _ := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != status {
		p.Errorf("gcrswap %s: status %d, want %d\n%s", args, cmd.ProcessState.ExitCode(), status, out)
		return ""
	}
	p.contains(string(out), want...)
	if writes := (strings.Contains(args, "write") || strings.HasSuffix(args, "save")) && status == 0; !writes && !maps.Equal(before, p.files()) {
		p.Errorf("gcrswap %s changed files or left some behind", args)
	}
	return string(out)
}

func (p *project) contains(out string, want ...string) {
	p.Helper()
	for _, w := range want {
		if !strings.Contains(out, w) {
			p.Errorf("missing %q in\n%s", w, out)
		}
	}
}

var swappedShapes = []string{
	"field *gcr.Mutex", "pointer *gcr.RWMutex", "embedded *gcr.Mutex", "alias *gcr.Mutex", "argument *gcr.Mutex",
	"generic *gcr.RWMutex", "kept *gcr.Mutex", "renamed *gcr.Mutex", "dotted *gcr.RWMutex", "shadows *sync.RWMutex",
}

func TestEveryShape(t *testing.T) {
	p := newProject(t, "shapes")
	p.swap("run -tags fancy . -tags x", 0, append(swappedShapes, "lent *gcr.Mutex", "given *gcr.Mutex", "tagged *gcr.Mutex",
		"at "+filepath.Join(p.dir, "main.go")+`:71 mine ["-tags" "x"]`, "shared loop variable: true", "Stats method would hide")...)
}

func TestCrossingLocksAreLeftAlone(t *testing.T) {
	newProject(t, "shapes").swap("-pkg . run .", 0, append(swappedShapes, "lent *sync.Mutex", "given *sync.Mutex",
		"main.go:27: sync.Mutex in lent: left alone: at main.go:54 its type crosses into example.com/app/other")...)
}

func TestTestsAndExitStatus(t *testing.T) {
	p := newProject(t, "shapes")
	p.swap("test -v -run Shows ./...", 0, "test *gcr.Mutex")
	p.swap("test . -run Fails", 1, "--- FAIL: TestFails")
	p.write("broken.go", "package main\nvar x int = ``")
	p.swap("build -o "+os.DevNull, 1, "broken.go:2")
}

func TestSites(t *testing.T) {
	p := newProject(t, "shapes")
	p.swap("-site main.go:46 run .", 0, "field *gcr.Mutex", "pointer *sync.RWMutex", "1 swapped")
	p.swap("-site example.com/app/main.go:47 run .", 0, "field *sync.Mutex", "pointer *gcr.RWMutex", "2 swapped") // deferred
	p.swap("-site main.go:27 list", 0, "other.go:5: sync.Mutex: swapped")
	p.swap("-site /built/elsewhere/main.go:46 list", 0, "main.go:13: sync.Mutex in mu: swapped")
	p.swap("-pkg . -site main.go:27 run .", 2, "swaps nothing", "its type crosses into")
	p.write("other/main.go", "package other")
	p.swap("-site /built/elsewhere/other/main.go:46 list", 2, "is declared or used there, in "+filepath.Join(p.dir, "other/main.go"))
	p.swap(`-site C:\src\app\main.go:46 list`, 0, "1 swapped")
	p.swap("-site main.go:1 list", 2, "no sync.Mutex or sync.RWMutex is declared or used there")
	p.swap("-site nowhere.go:1 list", 2, "is named nowhere.go")
}

func TestTypeAssertions(t *testing.T) {
	p := newProject(t, "assert")
	p.swap("run .", 0, "*gcr.Mutex true")
	p.swap("-pkg . run .", 0, "*sync.Mutex true", "type assertion at other.go:6")
}

func TestDependencies(t *testing.T) {
	p := newProject(t, "dependency")
	p.goCommand("mod", "tidy")
	p.swap("run .", 0, "main *gcr.Mutex, dep *sync.Mutex")
	p.swap("-pkg example.com/dep/... run .", 0, "main *sync.Mutex, dep *gcr.Mutex at "+filepath.Join(p.cache, "example.com/dep@v1.0.0/dep.go:12"))
	p.swap("-pkg example.com/dep write", 2, "nothing was written")

	p.goCommand("mod", "vendor")
	p.cache = t.TempDir()
	p.env = append(p.env, "GOPROXY=off", "GOMODCACHE="+p.cache)
	p.swap("run .", 2, "gcr needs golang.org/x/sys; fetch it once")
	p.lendDependency()
	p.swap("-pkg .,example.com/dep run .", 0, "main *gcr.Mutex, dep *gcr.Mutex at "+filepath.Join(p.dir, "vendor/example.com/dep/dep.go:12"))
}

func TestWorkspace(t *testing.T) {
	p := newProject(t, "dependency")
	p.goCommand("mod", "tidy")
	p.write("second/go.mod", "module example.com/second\n\ngo 1.21\n")
	p.write("second/main.go", printsLock)
	p.write("go.work", "go 1.21\n\nuse (\n\t.\n\t./second\n)\n")
	p.swap("run -C second .", 0, "*gcr.Mutex")
	p.swap("-pkg all run .", 0, "main *gcr.Mutex, dep *gcr.Mutex")
	p.goCommand("work", "vendor")
	p.swap("-pkg all run .", 0, "main *gcr.Mutex, dep *gcr.Mutex")
}

const printsLock = `package main

import (
	"fmt"
	"io"
	"os"
	"sync"
)

func main() {
	fmt.Printf("%T\n", new(sync.Mutex))
	io.Copy(io.Discard, os.Stdin)
}
`

func TestObserve(t *testing.T) {
	p := newProject(t, "observe")
	want := []string{
		`"Name":"example.com/app.server.mu"`, `"Name":"example.com/app.global"`, `"Name":"example.com/app/store.v2.Table.RWMutex"`,
		"/debug/pprof/restriction?debug=1 200 --- restriction:", "/debug/pprof/holds?debug=1 200 --- holds:",
	}
	p.swap("-observe run .", 0, want...) // the go line is older than patterns with a method
	p.swap("-observe list", 2, "-observe is for build, test and run")

	p.env = append(p.env, "GCRLOCK=off:example.com/app.global")
	library, err := filepath.Abs("../..")
	p.must(err)
	p.write("go.mod", "module example.com/app\n\ngo 1.26.0\n\nrequire github.com/gcrlock/gcrlock v0.0.0\n\nreplace github.com/gcrlock/gcrlock => "+library+"\n")
	p.write("own.go", `package main
		import ("net/http"; "github.com/gcrlock/gcrlock/gcr/gcrpprof")
		func init() { http.Handle("GET /debug/pprof/restriction", gcrpprof.Handler()); http.Handle("GET /debug/pprof/holds", gcrpprof.HoldsHandler()) }`)
	p.goCommand("build", "-mod=mod", "-o", os.DevNull, ".")
	if out := p.swap("-observe run .", 0, want...); strings.Count(out, `"Disabled":true`) != 1 {
		t.Errorf("want one disabled lock in\n%s", out)
	}
}

func TestNoModule(t *testing.T) {
	p := newProject(t, "")
	p.write("main.go", printsLock)
	p.swap("run main.go", 0, "*gcr.Mutex")
}

func TestUserOverlay(t *testing.T) {
	p := newProject(t, "assert")
	p.write("_new.go", printsLock)
	p.write("overlay.json", `{"Replace": {"main.go": "_new.go"}}`)
	p.swap("run -overlay overlay.json .", 0, "*gcr.Mutex\n")
}

func TestInterruptCleansUp(t *testing.T) {
	p := newProject(t, "")
	p.write("main.go", printsLock)
	before := p.files()
	cmd := p.command("setsid", os.Args[0], "run", "main.go") // with no terminal, as under a supervisor
	if cmd.Err != nil {
		t.Skip(cmd.Err)
	}
	_, err := cmd.StdinPipe()
	p.must(err)
	stdout, err := cmd.StdoutPipe()
	p.must(err)
	p.must(cmd.Start())
	_, err = bufio.NewReader(stdout).ReadString('\n')
	p.must(err)
	p.must(cmd.Process.Signal(os.Interrupt))
	if cmd.Wait() == nil || !maps.Equal(before, p.files()) {
		t.Error("want a failure status and no files left")
	}
}

func TestWrite(t *testing.T) {
	p := newProject(t, "shapes")
	p.swap("list", 0, "main.go:13: sync.Mutex in mu: swapped", "main_test.go:8")
	generated := "// Code generated by hand. DO NOT EDIT.\n\npackage main\n\nimport \"sync\"\n\nvar made sync.Mutex\n"
	p.write("made.go", generated)
	out := p.swap("write", 0, "tagged.go mentions a lock", "made.go:7: sync.Mutex in made: left alone: its file is generated")
	files := p.files()
	p.contains(files[filepath.Join(p.dir, "dotted.go")], "main\n\nimport gcr2 \"github.com/gcrlock/gcrlock/gcr\"\n\nvar dotted gcr2.RWMutex\n")
	p.contains(files[filepath.Join(p.dir, "main.go")], "\t\"sync\"\n", "\tmu gcr2.Mutex\n", "\tsync.RWMutex\n")
	p.contains(files[filepath.Join(p.dir, "other/other.go")], "func Take(*gcr.Mutex)")

	p.contains(files[filepath.Join(p.dir, "main.go")], "\"\n\n\t\"example.com/app/other\"\n\tgcr2 \"github.com/gcrlock/gcrlock/gcr\"\n")
	p.contains(files[filepath.Join(p.dir, "made.go")], generated)
	p.contains(out, "which other machines do not have", `"go mod vendor"`)
	p.adopt(out)
	p.contains(p.goCommand("run", "."), swappedShapes...)
}

// adopt runs the commands that write printed.
func (p *project) adopt(printed string) {
	p.env = append(os.Environ(), "GOWORK=", "GOFLAGS=-buildvcs=false") // the library's go.mod names another module
	commands := ""
	for line := range strings.Lines(printed) {
		if strings.HasPrefix(line, "\t") {
			commands += line
		}
	}
	if out, err := p.command("sh", "-ec", commands).CombinedOutput(); err != nil || commands == "" {
		p.Fatalf("%s: %v\n%s", commands, err, out)
	}
}

func TestWriteInAWorkspace(t *testing.T) {
	p := newProject(t, "")
	p.write("a b/go.mod", "module example.com/a\n\ngo 1.21\n")
	p.write("a b/main.go", printsLock)
	p.write("go.work", "go 1.21\n\nuse \"./a b\"\n")
	p.dir = filepath.Join(p.dir, "a b")
	p.adopt(p.swap("write", 0, "raises the go line of example.com/a from 1.21 to 1.26.0"))
	p.contains(p.files()[filepath.Join(p.dir, "main.go")], "\t\"os\"\n\n\t\"github.com/gcrlock/gcrlock/gcr\"\n)")
	p.contains(p.goCommand("run", "."), "*gcr.Mutex")
	p.env = append(p.env, "GOWORK=off")
	p.contains(p.goCommand("run", "."), "*gcr.Mutex")
}

func TestListVersionAndHelp(t *testing.T) {
	p := newProject(t, "dependency")
	p.goCommand("mod", "tidy")
	p.write("cond.go", "package main\n\nimport \"sync\"\n\nvar ready = sync.NewCond(&mu)\n")
	p.swap("list -site main.go:10", 0, "1 swapped", "sync.Cond is left as it is")
	p.swap("version", 0, "gcrswap ", runtime.Version())
	p.swap("help", 0, "usage: gcrswap")
}

func TestGOFLAGSMeanWhatFlagsDo(t *testing.T) {
	p := newProject(t, "shapes")
	clean := p.env
	p.env = append(clean, "GOFLAGS=-buildvcs=false '--covermode=atomic'")
	p.swap("test -v -run Shows .", 0, "test *gcr.Mutex", "coverage: ")
	p.env = append(clean, "GOFLAGS=-buildvcs=false -cover -tags=fancy")
	p.swap("run -cover=false .", 0, "tagged *gcr.Mutex")
}

func TestBadArguments(t *testing.T) {
	p := newProject(t, "assert")
	for args, want := range map[string]string{
		"install":                        `unknown command "install"`,
		"build -observe .":               "-observe goes before build",
		"-nope build":                    "-nope",
		"-lib . build":                   "has no go.mod of github.com/gcrlock/gcrlock",
		"-pkg example.com/nope/... list": "example.com/nope/...: it matches no package",
		"-pkg sync list":                 "gcr itself imports sync",
		"-site main.go list":             "need file:line",
		"run example.com/x@latest":       "example.com/x@latest",
	} {
		p.swap(args, 2, want)
	}
}

func TestParseGoCommand(t *testing.T) {
	for line, want := range map[string]string{
		"build -o out -tags a,b ./x ./y":  "./x ./y | -tags a,b",
		"run -race a.go b.go c -tags d":   "a.go b.go | -race",
		"run . x.go":                      ". | ",
		"test -run X ./x -tags=t -v word": "./x | -tags=t",
		"test -custom value":              " | ",
		"test ./x -args -race":            "./x | ",
	} {
		c := parseGoCommand(strings.Fields(line))
		got := strings.Join(c.targets, " ") + " | " + strings.Join(c.loadFlags, " ")
		if got != want || c.verb+" "+strings.Join(c.args, " ") != line {
			t.Errorf("%s: got %q and passed on %q, want %q", line, got, c.args, want)
		}
	}
}
