package main

import (
	"bytes"
	"debug/buildinfo"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"strings"
	"testing"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
)

// These tests set a swapped build beside its plain twin.

func newTwins(t *testing.T) *project {
	p := newProject(t, "twin")
	p.write("go.mod", "module example.com/app\n\ngo 1.22\n\nrequire example.com/dep v1.0.0\n")
	p.goCommand("mod", "tidy")
	return p
}

var stampTags = regexp.MustCompile(`,?gcrswap\.[^,]*`)

// infoOf returns a binary's build info, without what says that it was swapped.
func (p *project) infoOf(binary string) string {
	info, err := buildinfo.ReadFile(binary)
	p.must(err)
	info.Deps = slices.DeleteFunc(info.Deps, func(m *debug.Module) bool { return m.Path == plan.Module })
	for i, s := range info.Settings {
		info.Settings[i].Value = stampTags.ReplaceAllString(s.Value, "")
	}
	info.Settings = slices.DeleteFunc(info.Settings, func(s debug.BuildSetting) bool { return s == debug.BuildSetting{Key: "-tags"} })
	return info.String()
}

// outputOf returns what a binary prints, and its exit status.
func (p *project) outputOf(binary string) string {
	cmd := p.command(binary)
	cmd.Env = append(cmd.Env, "GOCOVERDIR="+p.TempDir())
	out, err := cmd.CombinedOutput()
	return fmt.Sprint(string(out), err)
}

// agree builds both twins with the given flags, and returns the path of the swapped one. If runs is set, it runs them.
func (p *project) agree(flags string, runs bool) string {
	p.Helper()
	plain, swapped := filepath.Join(p.TempDir(), "plain"), filepath.Join(p.TempDir(), "swapped")
	p.goCommand(slices.Concat([]string{"build", "-o", plain}, strings.Fields(flags))...)
	p.swap("-pkg all build -o "+swapped+" "+flags, 0)
	if want, got := p.infoOf(plain), p.infoOf(swapped); got != want {
		p.Errorf("with %s, the build info is\n%s\nwant\n%s", flags, got, want)
	}
	if runs {
		want := strings.Replace(p.outputOf(plain), "main *sync.Mutex, dep *sync.Mutex", "main *gcr.Mutex, dep *gcr.Mutex", 1)
		if got := p.outputOf(swapped); got != want || !strings.Contains(got, "exit status 3") {
			p.Errorf("with %s, it prints\n%s\nwant\n%s", flags, got, want)
		}
	}
	return swapped
}

func TestTwinsAgreeUnderFlags(t *testing.T) {
	p := newTwins(t)
	p.contains(p.infoOf(p.agree("", true)), "dep\texample.com/dep\tv1.0.0\th1:")
	for _, flags := range []string{"-tags a,b -ldflags=-s", "-gcflags=-N", "-gcflags example.com/dep=-l -gcflags ./...=-N", "-cover", "-toolexec /usr/bin/env"} {
		p.agree(flags, true)
	}
	out := p.swap("-pkg all build -o "+os.DevNull+" -gcflags example.com/dep=-m", 0, "dep.go:17:20: file escapes")
	if strings.Contains(out, "main.go:") {
		t.Errorf("the flag reached another package:\n%s", out)
	}
}

func TestTwinsAgreeUnderSettings(t *testing.T) {
	for name, setUp := range map[string]func(p *project){
		"vendor":                   func(p *project) { p.goCommand("mod", "vendor") },
		"workspace":                func(p *project) { p.goCommand("work", "init", ".") },
		"a slash after GOMODCACHE": func(p *project) { p.env = append(p.env, "GOMODCACHE="+p.cache+"/") },
		"-modfile": func(p *project) {
			for _, name := range []string{"mod", "sum"} {
				p.must(os.Rename(filepath.Join(p.dir, "go."+name), filepath.Join(p.dir, "real."+name)))
			}
			p.write("go.mod", "module example.com/app\n")
			p.env = append(p.env, "GOFLAGS=-modcacherw -buildvcs=false -modfile=real.mod")
		},
		"an overlay for go.mod and a swapped file": func(p *project) {
			for _, name := range []string{"go.mod", "main.go"} {
				p.must(os.Rename(filepath.Join(p.dir, name), filepath.Join(p.dir, name+".new")))
			}
			p.write("go.mod", "module example.com/app\n")
			p.write("overlay.json", `{"Replace": {"go.mod": "go.mod.new", "main.go": "main.go.new"}}`)
			p.env = append(p.env, "GOFLAGS=-modcacherw -buildvcs=false -overlay=overlay.json")
		},
		"cgo": func(p *project) {
			if _, err := exec.LookPath("gcc"); err != nil {
				p.Skip(err)
			}
			p.write("c.go", "package main\n\n// static int one(void) { return 1; }\nimport \"C\"\n\nvar _ = C.one()\n")
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := newTwins(t)
			setUp(p)
			p.agree("", true)
		})
	}
}

// Each of these compiles the standard library afresh.
func TestTwinsAgreeUnderAnotherStandardLibrary(t *testing.T) {
	if os.Getenv("GCR_TEST_FULL") == "" {
		t.Skip("takes minutes; set GCR_TEST_FULL=1")
	}
	p := newTwins(t)
	for _, flags := range []string{"-race", "-buildmode=pie", "-gcflags=all=-l", "-coverpkg=all"} {
		p.agree(flags, true)
	}
	p.swap("-pkg all test -fuzz Locks -fuzztime 3x .", 0, "main *gcr.Mutex")
	p.swap("-pkg all test -v -coverpkg=all .", 0, "main *gcr.Mutex")

	var profile bytes.Buffer
	p.must(pprof.StartCPUProfile(&profile))
	pprof.StopCPUProfile()
	p.write("default.pgo", profile.String())
	p.write("cmd/unguided/main.go", printsLock)
	p.agree("", true)
	p.swap("-pkg all build -o "+t.TempDir()+" ./...", 0)
	p.swap("-pkg all test ./...", 0)

	p.env = append(p.env, "GOOS=windows", "GOARCH=arm64")
	p.agree("-pgo=off", false)
}

func TestTrimpathLeavesNoPathOfThisMachine(t *testing.T) {
	p := newTwins(t)
	first, err := os.ReadFile(p.agree("-trimpath", true))
	p.must(err)
	library, err := filepath.Abs("../..")
	p.must(err)
	for _, path := range []string{p.dir, p.cache, p.temp, userCache, library + "/"} {
		if bytes.Contains(first, []byte(path)) {
			t.Errorf("the binary has %s", path)
		}
	}
	p.env = append(p.env, "XDG_CACHE_HOME="+t.TempDir())
	if second, err := os.ReadFile(p.agree("-trimpath", false)); err != nil || !bytes.Equal(first, second) {
		t.Errorf("the bytes differ with another cache directory; %v", err)
	}
}

func TestAnotherSetOfSitesRecompilesOnlyWhatItAffects(t *testing.T) {
	p := newTwins(t)
	compiled := func(sites string) string {
		out := p.swap(sites+" build -v -o "+filepath.Join(t.TempDir(), "program"), 0)
		return strings.Join(slices.DeleteFunc(strings.Split(strings.TrimSpace(out), "\n"), func(l string) bool { return strings.HasPrefix(l, "gcrswap:") }), " ")
	}
	compiled("-site dep.Mu")
	for _, step := range [][2]string{
		{"-site dep.Mu", ""},
		{"-site dep.Mu -site main.mu", "example.com/app"},
		{"-site dep.Mu -site quiet.Touch.mu", "example.com/app/quiet example.com/app"},
	} {
		if got := compiled(step[0]); got != step[1] {
			t.Errorf("%s compiled %q, want %q", step[0], got, step[1])
		}
	}
}

func TestTestsAndCoverageAgree(t *testing.T) {
	p := newTwins(t)
	p.goCommand("work", "init", ".")
	plain, swapped := filepath.Join(t.TempDir(), "plain"), filepath.Join(t.TempDir(), "swapped")
	want := p.goCommand("test", "-coverpkg=./...", "-coverprofile="+plain, "work")
	got := p.swap("-pkg all test -coverpkg=./... -coverprofile="+swapped+" work", 0)
	if strings.Count(got, "coverage:") != strings.Count(want, "coverage:") || strings.Contains(got, "gcrlock") {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	a, _ := os.ReadFile(plain)
	b, _ := os.ReadFile(swapped)
	if lines := func(data []byte) []string { return slices.Sorted(strings.Lines(string(data))) }; len(a) == 0 || !slices.Equal(lines(a), lines(b)) {
		t.Errorf("the profile is\n%s\nwant\n%s", b, a)
	}
	p.swap("-pkg all test -v -cover -run Locks .", 0, "main *gcr.Mutex, dep *gcr.Mutex")
}

func TestThousandsOfLocks(t *testing.T) {
	p := newProject(t, "")
	const locks = 2000
	source, sites := printsLock, ""
	for i := range locks {
		name := fmt.Sprint("aLockWhoseNameIsLongEnoughThatTheNamesOfAllWouldNotFitInOneArgument", i)
		source, sites = source+"var "+name+" sync.Mutex\n", sites+"main."+name+"\n"
	}
	p.write("go.mod", "module example.com/app\n\ngo 1.22\n")
	p.write("main.go", source)
	p.write(sitesFile, sites)
	binary := filepath.Join(t.TempDir(), "program")
	p.swap("build -o "+binary, 0, "2000 swapped")
	if n := strings.Count(p.goCommand("version", "-m", binary), "gcrswap.site="); n != locks {
		t.Errorf("the binary lists %d sites", n)
	}
}

// The go command matches a relative pattern against a package's directory, whichever module that is in.
func TestGcflagsReachTheSamePackages(t *testing.T) {
	p := newProject(t, "")
	const locked = "\nimport \"sync\"\nvar Mu sync.Mutex\nfunc Small() {}\n"
	p.write("go.mod", "module example.com/app\n\ngo 1.22\n\nrequire example.com/dep v0.0.0\n\nreplace example.com/dep => ./dep\n")
	p.write("main.go", "package main\nimport (_ \"example.com/dep\"; _ \"example.com/app/_aside\")\nfunc main() {}\n")
	p.write("_aside/aside.go", "package aside"+locked)
	p.write("dep/go.mod", "module example.com/dep\n")
	p.write("dep/dep.go", "package dep"+locked)
	reached := func(out string) []string {
		return slices.Sorted(slices.Values(regexp.MustCompile(`\w+\.go:\d+:\d+: can inline (Small|main)`).FindAllString(out, -1)))
	}
	check := func(flags string, packages int) {
		t.Helper()
		build := "build -o " + os.DevNull + " " + flags
		want := reached(p.goCommand(strings.Fields(build)...))
		if got := reached(p.swap("-site dep.Mu -site aside.Mu "+build, 0)); len(want) != packages || !slices.Equal(got, want) {
			t.Errorf("%s reached %q, and %q in the plain build; want %d packages in both", flags, got, want, packages)
		}
	}
	check("-gcflags=./...=-m", 3)
	check("-gcflags=example.com/...=-m -gcflags=./dep=", 2)
	check("-gcflags=work=-m", 2)
	p.goCommand("mod", "vendor")
	check("-gcflags=./...=-m", 2)
	check("-gcflags=./vendor/...=-m", 1)
}

// The go command adds coverage counters to the file on disk, even if -overlay replaces that file.
func TestCoverageNeverSwapsAnotherLockThanTheOverlayHas(t *testing.T) {
	p := newProject(t, "")
	const source = "package main\nimport (\"fmt\"; \"sync\")\nvar %s sync.Mutex\nvar %s sync.Mutex\nfunc main() { fmt.Printf(\"a=%%T b=%%T\\n\", &a, &b) }\n"
	p.write("go.mod", "module example.com/app\n\ngo 1.22\n")
	p.write("main.go", fmt.Sprintf(source, "a", "b"))
	p.write("main_test.go", "package main\n\nimport \"testing\"\n\nfunc TestMainFunction(*testing.T) { main() }\n")
	p.write("main.go.new", fmt.Sprintf(source, "b", "a"))
	p.write("overlay.json", `{"Replace": {"main.go": "main.go.new"}}`)
	p.swap("-site main.a test -v -overlay overlay.json .", 0, "a=*gcr.Mutex b=*sync.Mutex")
	p.swap("-site main.a run -cover -overlay overlay.json .", 1, "main.go is not the source that gcrswap read", "ignores -overlay")
	p.swap("-site main.a test -cover -overlay overlay.json .", 1, "main.go is not the source that gcrswap read")
}
