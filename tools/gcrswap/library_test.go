package main

import (
	"debug/buildinfo"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
)

// These tests are of programs whose module requires gcrlock itself.

// requireLibrary makes the project a module that requires this copy of gcrlock, and returns the copy's directory.
func (p *project) requireLibrary() string {
	if runtime.GOOS == "windows" {
		p.Skip("writes a path into go.mod")
	}
	library, err := filepath.Abs("../..")
	p.must(err)
	p.write("go.mod", "module example.com/app\n\ngo 1.26.0\n\nrequire github.com/gcrlock/gcrlock v0.0.0\n\nreplace github.com/gcrlock/gcrlock => "+library+"\n")
	return library
}

const importsLibrary = "package main\n\nimport _ \"github.com/gcrlock/gcrlock/gcr\"\n\nfunc main() {}\n"

func TestBuildInfoListsTheProgramsOwnLibraryAsGoDoes(t *testing.T) {
	p := newProject(t, "")
	p.requireLibrary()
	p.write("main.go", printsLock)
	p.write("other/main.go", importsLibrary)
	p.goCommand("build", "-mod=mod", "-o", os.DevNull, "./other")
	modulesOf := func(binary string) string {
		info, err := buildinfo.ReadFile(binary)
		p.must(err)
		return (&debug.BuildInfo{Deps: info.Deps}).String()
	}
	check := func(flags string) {
		t.Helper()
		plain, swapped := filepath.Join(t.TempDir(), "plain"), filepath.Join(t.TempDir(), "swapped")
		p.goCommand("build", flags, "-o", plain, "./other")
		p.swap("build "+flags+" -o "+swapped+" .", 0)
		if got, want := modulesOf(swapped), modulesOf(plain); got != want || !strings.Contains(got, "=>") {
			t.Errorf("with %s, the modules are\n%s\nwant\n%s", flags, got, want)
		}
	}
	check("-mod=readonly")
	p.goCommand("mod", "vendor")
	check("-mod=vendor")
}

// The program's calls must reach the very locks that were swapped, whichever copy of the library it gets.
func TestProgramThatImportsTheLibraryHasOneCopy(t *testing.T) {
	p := newProject(t, "")
	library := p.requireLibrary()
	p.write("off/off.go", "package off\n\nimport \"github.com/gcrlock/gcrlock/gcr\"\n\nfunc init() { gcr.SetEnabled(false) }\n")
	p.write("main.go", `package main
		import ("fmt"; "reflect"; "sync"; _ "example.com/app/off")
		func main() { fmt.Println("disabled:", reflect.ValueOf(new(sync.Mutex)).MethodByName("Stats").Call(nil)[0].FieldByName("Disabled")) }`)
	p.goCommand("build", "-mod=mod", "-o", os.DevNull, ".")
	for _, flags := range []string{"", "-lib " + library, "-observe"} {
		p.swap(flags+" run .", 0, "disabled: true")
	}
}

func TestVendoredLibraryIsNeverPassedOver(t *testing.T) {
	p := newProject(t, "")
	library := p.requireLibrary()
	p.write("main.go", printsLock)
	p.write("other/main.go", importsLibrary)
	p.goCommand("mod", "tidy")
	p.goCommand("mod", "vendor")
	out := p.swap("-observe run .", 2, "gcr/internal/observe is not in the vendor directory", "go mod vendor", "-lib")
	p.swap("-lib "+library+" -observe run .", 0, "*gcr.Mutex")

	_, file, found := strings.Cut(out, "\t//go:build")
	if !found {
		t.Fatalf("no file to add in\n%s", out)
	}
	p.write("vendored/vendored.go", "//go:build"+file)
	p.goCommand("mod", "tidy")
	p.goCommand("mod", "vendor")
	p.swap("-observe run .", 0, "*gcr.Mutex")
}

// Go initializes a package only after its imports, so the new import can put a swapped package behind one that it used to precede.
func TestPackagesAreInitializedAsIfTheyImportedTheLibraryByHand(t *testing.T) {
	p := newProject(t, "")
	p.requireLibrary()
	const first = "package a\nimport \"sync\"\n%s\nvar mu sync.Mutex\nfunc init() { mu.Lock(); println(\"a\") }\n"
	p.write("main.go", "package main\nimport (_ \"example.com/app/a\"; _ \"example.com/app/b\")\nfunc main() {}\n")
	p.write("b/b.go", "package b\nimport \"sync\"\nfunc init() { new(sync.Once).Do(func() { println(\"b\") }) }\n")
	p.write("a/a.go", fmt.Sprintf(first, `import _ "github.com/gcrlock/gcrlock/gcr"`))
	p.goCommand("build", "-mod=mod", "-o", os.DevNull, ".")
	byHand := p.goCommand("run", ".")
	p.write("a/a.go", fmt.Sprintf(first, ""))
	p.swap("run .", 0, "1 swapped, 0 left alone\n"+byHand)
}
