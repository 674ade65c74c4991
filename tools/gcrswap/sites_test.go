package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

func TestSitesByName(t *testing.T) {
	p := newProject(t, "dependency")
	p.goCommand("mod", "tidy")
	p.write("a/dep/dep.go", "package dep\n\nimport \"sync\"\n\nvar Mu, Other sync.Mutex\n\ntype T struct{ in struct{ sync.RWMutex } }\n")
	p.swap("list", 0, "as example.com/app.mu\n", "as example.com/app/a/dep.T.in.RWMutex\n")
	p.swap("-site example.com/dep.Mu run .", 0, "main *sync.Mutex, dep *gcr.Mutex")
	p.swap("-site main.mu run .", 0, "main *gcr.Mutex, dep *sync.Mutex")
	p.swap("-site example.com/app.mu run main.go", 0, "main *gcr.Mutex, dep *sync.Mutex")
	p.swap("-site dep.Other list", 0, "1 swapped")
	p.swap("-site dep.Mu list", 2, "matches 2 locks", "\texample.com/dep.Mu", "\texample.com/app/a/dep.Mu")
	p.swap("-site example.com/dep.mu list", 2, "has that name; that package has:\n\texample.com/dep.Mu")
	p.swap("-pkg . -site example.com/dep.Mu list", 2, "add -pkg example.com/dep")
	p.swap("-site dep.go:9 list", 2, "matches 2 files")
	p.swap("-site /home/ci/go/pkg/mod/example.com/dep@v0.9.0/dep.go:9 list", 0, "as example.com/dep.Mu")
	p.swap("-site /home/ci/go/pkg/mod/example.com/unrelated@v1.0.0/main.go:10 list", 2, "no file of this build is named main.go, in that package")
	p.swap("-site example.com/unrelated/main.go:10 list", 2, "in that package")
}

func TestSitesFile(t *testing.T) {
	p := newProject(t, "dependency")
	p.goCommand("mod", "tidy")
	p.write("cmd/other/main.go", printsLock)
	p.write("main_test.go", "package main\n\nimport \"sync\"\n\nvar inTest sync.Mutex\n")
	path := filepath.Join(p.dir, sitesFile)
	p.swap("-site example.com/dep.Mu save", 0, "Added 1 to gcrswap.sites")
	p.swap("run .", 0, "main *sync.Mutex, dep *gcr.Mutex")
	p.swap("run -C cmd/other .", 0, "*sync.Mutex", "0 swapped") // that program does not import the package
	p.swap("-pkg . run .", 0, "main *gcr.Mutex, dep *sync.Mutex", "take the place of gcrswap.sites")

	const typed = "\ufeff# why\r\n\r\n  example.com/dep.Mu\t# hot\r\nexample.com/app.inTest"
	p.write(path, typed)
	p.swap("-site main.mu -site dep.Mu save", 0, "Added 1 to")
	if got := p.files()[path]; got != typed[3:]+"\r\nexample.com/app.mu\r\n" {
		t.Errorf("the file is now %q", got)
	}
	p.swap("run .", 0, "main *gcr.Mutex, dep *gcr.Mutex")

	p.write(path, "dep.Mu\n")
	p.swap("run -C cmd/other .", 0, "0 swapped")
	p.swap("build -o "+os.DevNull+" ./cmd/other", 2, "would be a plain one")
	p.swap("-pkg example.com/dep build -o "+os.DevNull+" ./cmd/other", 2, "would be a plain one")
	p.swap("-site example.com/dep.Mu save", 0, "nothing to add")

	for text, want := range map[string]string{
		"\n\nexample.com/dep.Gone\n":        "gcrswap.sites:3: example.com/dep.Gone: no sync.Mutex",
		"example.com/gone.mu":               "gcrswap.sites:1: example.com/gone.mu: no sync.Mutex",
		"# x\nmain.go:10\n":                 "gcrswap.sites:2: main.go:10: each line needs one name",
		strings.Repeat("dep.Mu\n", 200_000): "larger than 1 MB",
		"main.mu dep.Mu":                    "gcrswap.sites:1: main.mu dep.Mu: each line needs one name",
		"\nos.Process.sigMu\n":              "gcrswap.sites:2: os.Process.sigMu: gcr itself imports os",
	} {
		p.write(path, text)
		p.swap("run .", 2, want)
	}
	p.write(path, "# none yet\n")
	p.swap("run .", 0, "main *sync.Mutex, dep *sync.Mutex")
	p.swap("build -o "+os.DevNull, 0)
}

func TestBinarySaysWhatWasSwapped(t *testing.T) {
	p := newProject(t, "shapes")
	binary := filepath.Join(t.TempDir(), "program")
	p.swap("-site main.go:46 build -trimpath -tags fancy -o "+binary+" .", 0)
	info := p.goCommand("version", "-m", binary)
	p.contains(info, "-tags=", "fancy,gcrswap.gcrlock=v0.0.0", ",gcrswap.site=example.com/app.")
	if commit, err := exec.Command("git", "rev-parse", "--short=12", "HEAD").Output(); err == nil {
		p.contains(info, "-"+strings.TrimSpace(string(commit))[:12])
	}
}

// logSite returns a line of the standard log package that unlocks its lock.
func (p *project) logSite() string {
	path := filepath.Join(strings.TrimSpace(p.goCommand("env", "GOROOT")), "src/log/log.go")
	source, err := os.ReadFile(path)
	p.must(err)
	before, _, _ := strings.Cut(string(source), "l.outMu.Unlock()")
	return path + ":" + strconv.Itoa(1+strings.Count(before, "\n"))
}

func TestStandardLibrary(t *testing.T) {
	p := newProject(t, "standard")
	p.swap("-pkg all run .", 0, "own *gcr.Mutex, log sync.Mutex")
	p.swap("-pkg log run .", 0, "own *sync.Mutex, log gcr.Mutex")
	p.swap("-site log.Logger.outMu run log.go", 0, "own *sync.Mutex, log gcr.Mutex")
	p.swap("-site "+p.logSite()+" list", 0, "as log.Logger.outMu", "1 swapped")
	p.swap("-site "+p.logSite()+" write", 2, "nothing was written")
	p.swap("-pkg . -site /elsewhere/go/src/log/log.go:11 write", 2, "it is in the standard package log")
	p.swap("-pkg . -site log/log.go:11 write", 2, "it is in the standard package log")
	p.write("slog.go", "package main\n\nimport _ \"log/slog\"\n")
	p.swap("-site slog.commonHandler.mu list", 0, "as log/slog.commonHandler.mu")
	p.swap("-pkg context run .", 2, "gcr itself imports context")
	p.swap("compare -benchtime 1x -cpu 1 -count 6", 0, "log has a contended lock", "-60.0%", "\tgcrswap -site log.Logger.outMu save\n", "no fork of log")
}

func TestStandardLibraryOfAToolchainInTheModuleCache(t *testing.T) {
	p := newProject(t, "standard")
	goroot := strings.TrimSpace(p.goCommand("env", "GOROOT"))
	p.cache = t.TempDir()
	inCache := filepath.Join(p.cache, "golang.org/toolchain@v0.0.1")
	p.env = append(p.env, "GOMODCACHE="+p.cache, "GOROOT="+inCache)
	p.lendDependency()
	p.must(os.Symlink(goroot, inCache))
	p.swap("-pkg log run .", 0, "log gcr.Mutex")
}

// forkProject has a dependency that a directory of its own repository replaces.
func forkProject(t *testing.T) *project {
	p := newProject(t, "")
	p.write("go.mod", "module example.com/app\n\ngo 1.21\n\nrequire example.com/dep v1.0.0\n\nreplace example.com/dep => ./third_party/dep\n")
	p.write("main.go", "package main\n\nimport (\n\t\"fmt\"\n\n\t\"example.com/dep\"\n)\n\nfunc main() { fmt.Printf(\"%T\\n\", &dep.Mu) }\n")
	p.write("third_party/dep/go.mod", "module example.com/dep\n\ngo 1.21\n")
	p.write("third_party/dep/dep.go", "package dep\n\nimport \"sync\"\n\nvar Mu sync.Mutex\n")
	return p
}

func TestWriteInAForkFromTheMainModule(t *testing.T) {
	p := forkProject(t)
	p.adopt(p.swap("-site example.com/dep.Mu write", 0, "1 swapped"))
	p.contains(p.goCommand("run", "."), "*gcr.Mutex")
	p.goCommand("-C", "third_party/dep", "build", ".")
}

func TestWriteInsideAForkLeavesItsUserAbleToBuild(t *testing.T) {
	p := forkProject(t)
	p.adopt(p.swap("write -C third_party/dep", 0, "needs the same replace line"))
	p.contains(p.goCommand("run", "."), "*gcr.Mutex")
}

// A file on the command line is in two packages if another of those files imports its directory.
func TestFileInTwoPackagesIsSwappedInBoth(t *testing.T) {
	p := newProject(t, "")
	p.write("go.mod", "module example.com/app\n\ngo 1.22\n")
	p.write("lib/lib.go", "package lib\n\nimport \"sync\"\n\nvar Mu sync.Mutex\n")
	p.write("lib/unlisted.go", "package lib\n\nconst gcr = \"the name that the import would have\"\n")
	p.write("lib/inside_test.go", `package lib
		import "testing"
		func TestInside(t *testing.T) { t.Logf("inside %T", &Mu) }`)
	p.write("lib/outside_test.go", `package lib_test
		import ("testing"; "example.com/app/lib")
		func TestOutside(t *testing.T) { t.Logf("outside %T", &lib.Mu) }`)
	p.swap("-site lib.Mu test -v lib/lib.go lib/inside_test.go lib/outside_test.go", 0, "inside *gcr.Mutex", "outside *gcr.Mutex")
}
