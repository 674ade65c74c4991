package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/gcrlock/gcrlock/bench/internal/results"
)

func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == childCommand {
		main()
		return
	}
	os.Setenv("GORACE", "atexit_sleep_ms=0")
	os.Exit(m.Run())
}

func bench(ctx context.Context, args string) (string, error) {
	var out strings.Builder
	err := run(ctx, strings.Fields(args), &out, io.Discard)
	return out.String(), err
}

func load(t *testing.T, path string) (file results.File) {
	if err := file.Load(path); err != nil {
		t.Fatal(err)
	}
	return file
}

func TestEveryExperimentSavesAndReports(t *testing.T) {
	dir := t.TempDir()
	saved, page := filepath.Join(dir, "results.txt"), filepath.Join(dir, "report.html")
	names := "uncontended avl parity control saturated shapes random neighbours rw context cond profiling throughput handoff instances heatmap ablation wicked"
	args := " -time 2ms -runs 1 -waits 0 -goroutines 1,3 -procs 2 -locks mcs-stp -keys 1000 -count 4 -only /g=[0-4](/|$)|g=16/|g=200/|Shapes|Random|Cond -o " + saved
	out, err := bench(t.Context(), names+args)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := bench(t.Context(), "report -o "+page+" "+saved); err != nil {
		t.Fatal(err)
	}
	html, _ := os.ReadFile(page)
	for name := range strings.FieldsSeq(names) {
		if !strings.Contains(strings.ToLower(out), "\n"+name+": ") || !strings.Contains(strings.ToLower(string(html)), `id="`+name+`"`) {
			t.Errorf("%s is missing from the tables or the page", name)
		}
	}
	if text := string(html); !strings.Contains(text, "<svg") || !strings.Contains(text, "Speed-up of gcr-numa") || strings.Contains(text, "ZgotmplZ") {
		t.Error("the page lacks charts or heat maps")
	}
}

func TestReportOpensWithTheVerdict(t *testing.T) {
	text := "gcrlock-format: 1\nprimitives: atomic=1\n"
	for g, rate := range map[int]int{1: 100, 4: 50, 16: 300, 64: 200} {
		const pair = "BenchmarkAVL/g=%d/lock=sync.Mutex 1 100 ops/s\nBenchmarkAVL/g=%[1]d/lock=gcr.Mutex 1 %d ops/s\n"
		text += strings.Repeat(fmt.Sprintf(pair, g, rate), 6)
	}
	page := writeFile(t, "")
	if _, err := bench(t.Context(), "report -o "+page+" "+writeFile(t, text)); err != nil {
		t.Fatal(err)
	}
	html, _ := os.ReadFile(page)
	rest, found := string(html), true
	for _, part := range []string{
		"better in 2 of 4 cases, level in 1 and worse in 1.", "An AVL tree behind one lock", `g=4</td><td class="worse">0.50x`,
		`id="AVL"`, `<td class="better">3.00x better`, "atomic=1",
	} {
		_, rest, found = strings.Cut(rest, part)
		if !found {
			t.Fatalf("the page lacks %q, or has it too early", part)
		}
	}
}

func TestCollapsedLockDoesNotHang(t *testing.T) {
	if out, err := bench(t.Context(), "throughput -locks ticket -goroutines 500 -procs 2 -time 20ms -runs 1 -waits 0"); err != nil || !strings.Contains(out, "lock=ticket g=500") {
		t.Errorf("%v\n%s", err, out)
	}
}

// cancelOn cancels when the progress line for the second case is written.
type cancelOn struct{ cancel func() }

func (c cancelOn) Write(p []byte) (int, error) {
	if strings.Contains(string(p), "case 2 of") {
		c.cancel()
	}
	return len(p), nil
}

func TestInterruptKeepsResults(t *testing.T) {
	saved := filepath.Join(t.TempDir(), "results.txt")
	ctx, cancel := context.WithCancel(t.Context())
	err := run(ctx, strings.Fields("avl -time 2ms -runs 2 -o "+saved), io.Discard, cancelOn{cancel})
	if n := len(load(t, saved).Sets[0].Results); err == nil || !strings.Contains(err.Error(), "interrupted after 4 runs") || n != 4 {
		t.Errorf("%v, with %d results saved", err, n)
	}
}

// testdata/format1.txt is as format 1 saved it, and must always open.
func TestSavedResultsOpen(t *testing.T) {
	cells := results.Medians(load(t, "testdata/format1.txt").Sets[0].Results)
	if len(cells) != 2 || cells[1].Name() != "AVL/g=256/procs=2/out=0/lock=gcr.Mutex" || cells[1].Metrics["ops/s"] != 9.6e6 || cells[1].Metrics["max-wait-ns"] != 2.2e7 {
		t.Errorf("got %+v", cells)
	}
}

func writeFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "results.txt")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestMachinesAreKeptApart(t *testing.T) {
	const run = "gcrlock-format: 1\n%s\ncore-to-core: %dns\nBenchmarkAVL/g=1/lock=x 1 %d ops/s\n"
	text := fmt.Sprintf(run+run+run, "cpu: one\ngo: go1.26", 50, 10, "cpu: two", 50, 1000, "cpu: one\ngo: go1.26", 200, 20)
	file := load(t, writeFile(t, text))
	if len(file.Sets) != 2 || results.Medians(file.Sets[0].Results)[0].Metrics["ops/s"] != 15 || file.Sets[1].Header("go") != "" {
		t.Errorf("got %+v", file)
	}
	if indented := load(t, writeFile(t, "    "+strings.ReplaceAll(text, "\n", "\n\t "))); !reflect.DeepEqual(indented.Sets, file.Sets) {
		t.Errorf("indented, got %+v", indented)
	}
	if out, err := bench(t.Context(), "report -o "+writeFile(t, "")+" "+writeFile(t, text)); err != nil || !strings.Contains(out, "from 2 machines") {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	dir := t.TempDir()
	file := func(name, text string) string {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		return "report -o " + filepath.Join(dir, "out.html") + " " + filepath.Join(dir, name)
	}
	for args, want := range map[string]string{
		"-nope":                             "-nope",
		"sideways":                          `unknown experiment "sideways"`,
		"-locks mcs heatmap":                `unknown lock "mcs"`,
		"-goroutines 4,x":                   `"x" is not a positive number`,
		"-runs 0":                           "-runs 0",
		"-waits -1":                         "-waits -1",
		"-budget -1s":                       "-budget -1s",
		"-only zzz":                         "-only matches no case",
		"report":                            "needs a results file",
		"report missing.txt":                "missing.txt",
		"model -quick -check x":             "-check goes with neither",
		"soak -time 0":                      "-time 0s",
		file("a", "hello\n"):                "a: no benchmark results",
		file("b", "BenchmarkX 1 5 ns/op\n"): "b:1: no gcrlock-format line",
		file("c", "gcrlock-format: 9\nBenchmarkX 1 5 ops/s\n"): "gcrlock-format is 9",
		file("d", "gcrlock-format: 1\nBenchmarkX 1 5\n"):       "d:2: ",
		file("out.html", ""): "both read and written",
	} {
		if _, err := bench(t.Context(), args); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("bench %s: got %v, want %s", args, err, want)
		}
	}
}

func TestSoak(t *testing.T) {
	if out, err := bench(t.Context(), "soak -time 2s -seed 1"); err != nil || !strings.Contains(out, "passed") {
		t.Errorf("%v\n%s", err, out)
	}
}
