package main

import (
	"bytes"
	"context"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

// goSyncCases runs the lock benchmarks of the installed Go's package sync.
func goSyncCases(s *session) (cases []comparison) {
	source, names, err := goSyncSource()
	if err != nil {
		return []comparison{compareBuilds(func(context.Context, string) (workload.Metrics, error) { return nil, err })}
	}
	for _, name := range names {
		cases = append(cases, compareBuilds(func(ctx context.Context, how string) (workload.Metrics, error) {
			dir, err := s.programs.once("gosync", func(dir string) error { return newModule(dir, map[string][]byte{"sync_test.go": source}) })
			if err != nil {
				return nil, err
			}
			program, err := s.programs.build(ctx, "gosync", how, dir, ".", "test", "-c")
			if err != nil {
				return nil, err
			}
			return s.runGoBenchmark(ctx, program, name)
		}, param("name", name)))
	}
	return cases
}

var lockBenchmark = regexp.MustCompile(`^[Bb]enchmark(RW)?Mutex`)

// goSyncSource returns a test file with the benchmarks alone, since the tests beside
// them need the standard library's internals, and the benchmarks' names.
func goSyncSource() (source []byte, names []string, err error) {
	goroot, err := output(exec.Command("go", "env", "GOROOT"))
	if err != nil {
		return nil, nil, err
	}
	source = []byte("package gosync\nimport (\"runtime\"; . \"sync\"; \"testing\")\nvar _ = runtime.Gosched\n")
	for _, name := range []string{"mutex_test.go", "rwmutex_test.go"} {
		text, err := os.ReadFile(filepath.Join(string(bytes.TrimSpace(goroot)), "src/sync", name))
		if err != nil {
			return nil, nil, err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, 0)
		if err != nil {
			return nil, nil, err
		}
		for _, decl := range file.Decls {
			if fn, ok := decl.(*ast.FuncDecl); ok && lockBenchmark.MatchString(fn.Name.Name) {
				source = append(append(source, text[fn.Pos()-file.FileStart:fn.End()-file.FileStart]...), '\n')
				if name, ok := strings.CutPrefix(fn.Name.Name, "Benchmark"); ok {
					names = append(names, name)
				}
			}
		}
	}
	return source, names, nil
}

var nsPerOp = regexp.MustCompile(`([0-9.]+) ns/op`)

func (s *session) runGoBenchmark(ctx context.Context, program, name string) (workload.Metrics, error) {
	pattern := "^Benchmark" + strings.ReplaceAll(regexp.QuoteMeta(name), "/", "$/^") + "$"
	out, err := output(exec.CommandContext(ctx, program, "-test.run=^$", "-test.bench="+pattern, fmt.Sprint("-test.benchtime=", s.runTime)))
	if err != nil {
		return nil, err
	}
	match := nsPerOp.FindSubmatch(out)
	if match == nil {
		return nil, fmt.Errorf("no ns/op in %q", out)
	}
	ns, err := strconv.ParseFloat(string(match[1]), 64)
	return workload.Metrics{workload.Throughput: 1e9 / ns}, err
}
