package runtimehooks

import (
	"go/ast"
	"go/build"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// linknames maps each symbol that the files give a go:linkname to its signature.
func linknames(t *testing.T, files ...string) map[string]string {
	symbols := map[string]string{}
	for _, name := range files {
		f, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ParseComments)
		if err != nil {
			t.Fatal(err)
		}
		for _, decl := range f.Decls {
			fn, ok := decl.(*ast.FuncDecl)
			if !ok || fn.Doc == nil {
				continue
			}
			for _, comment := range fn.Doc.List {
				if words := strings.Fields(comment.Text); words[0] == "//go:linkname" {
					words = append(words, f.Name.Name+"."+words[1]) // the name, if no other is given
					symbols[words[2]] = typesIn(fn.Type.Params) + "-> " + typesIn(fn.Type.Results)
				}
			}
		}
	}
	return symbols
}

func typesIn(fields *ast.FieldList) (list string) {
	for i := 0; fields != nil && i < len(fields.List); i++ {
		list += strings.Repeat(types.ExprString(fields.List[i].Type)+" ", max(len(fields.List[i].Names), 1))
	}
	return list
}

func goOutput(t *testing.T, args ...string) string {
	if testing.Short() {
		t.Skip("runs the go command")
	}
	out, err := exec.Command("go", args...).CombinedOutput()
	if err != nil {
		t.Fatalf("go %v: %v\n%s", args, err, out)
	}
	return strings.TrimSpace(string(out))
}

func TestSignaturesMatchTheToolchain(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join(goOutput(t, "env", "GOROOT"), "src/runtime/*.go"))
	theirs, ours := linknames(t, files...), linknames(t, "tested_unsafe.go", "kept_unsafe.go")
	if len(ours) == 0 {
		t.Fatal("found no linknames to check")
	}
	for symbol, signature := range ours {
		if theirs[symbol] != signature {
			t.Errorf("%s is %q here and %q in the runtime", symbol, signature, theirs[symbol])
		}
	}
}

func TestUntestedReleaseLinksOnlyKeptSymbols(t *testing.T) {
	goOutput(t, "test", "-tags", "go1.28", "-short", "-run", "Stress|Misuse|Deadlock|Synctest|Order|Cancel", "../gcr")

	future := build.Default
	future.ReleaseTags = append(slices.Clip(future.ReleaseTags), "go1.27", "go1.28")
	pkg, err := future.ImportDir(".", 0)
	if want := []string{"doc.go", "fallback_fatal.go", "fallback_reader.go", "fallback_sema.go", "kept_unsafe.go", "reader.go"}; err != nil || !slices.Equal(pkg.GoFiles, want) {
		t.Fatalf("Go 1.28 builds %v, %v; want %v", pkg.GoFiles, err, want)
	}
}

func TestKeptSymbolsAreMarkedSo(t *testing.T) {
	var source strings.Builder
	for _, name := range []string{"proc.go", "time_nofake.go", "mbitmap.go"} {
		text, err := os.ReadFile(filepath.Join(goOutput(t, "env", "GOROOT"), "src/runtime", name))
		if err != nil {
			t.Fatal(err)
		}
		source.Write(text)
	}
	for symbol := range linknames(t, "kept_unsafe.go") {
		name := regexp.QuoteMeta(strings.TrimPrefix(symbol, "runtime."))
		if !regexp.MustCompile(`Do not remove.*\n(//.*\n)*//go:linkname (\w+ )?` + name + `\n`).MatchString(source.String()) {
			t.Errorf("the runtime does not promise to keep %s", symbol)
		}
	}
}
