package main

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/verdict"
)

func squeeze(out string) string { return strings.Join(strings.Fields(out), " ") }

func TestCompareFindsTheLock(t *testing.T) {
	p := newProject(t, "compare")
	saved := filepath.Join(t.TempDir(), "runs.txt")
	out := p.swap("compare -bench Hot|Cold -benchtime 1x -cpu 1 -count 6 -o "+saved+" .", 0, "example.com/app.hot (main.go:10), with 100% of the waiting in Hot, swapped alone")
	p.contains(squeeze(out), "Hot 100.0ns/op 50.00ns/op -50.0% (-50.0% to -50.0%) +0.0% faster", "Cold not affected",
		"gcrswap -site example.com/app.hot write The other locks have little waiting", "gcrswap: run 2 of 6, about ")
	if strings.Count(out, "verdict") != 1 || strings.Contains(out, "\r") {
		t.Errorf("got %q", out)
	}
	runs, err := os.ReadFile(saved)
	p.must(err)
	p.contains(string(runs), "build: plain\n", "build: example.com/app.hot\n", "build: control\n", "BenchmarkHot 1 50 ns/op\n")
	p.swap("-site example.com/app.hot write", 0, "1 swapped")
}

func TestCompareTriesAllLocksIfTheHotOneIsNotEnough(t *testing.T) {
	p := newProject(t, "compare")
	out := p.swap("compare -bench Hot|Loses|Cold -benchtime 1x -cpu 1 -count 6", 0, "swapped alone", "All the locks together", "To make that trade")
	p.contains(squeeze(out), "Cold 7.000ns/op 7.000ns/op +0.0% (+0.0% to +0.0%) +0.0% level")
}

func TestCompareOffersALockThatTheSitesFileLacks(t *testing.T) {
	p := newProject(t, "hotdep")
	p.goCommand("mod", "tidy")
	p.write(sitesFile, "# none yet\n")
	p.swap("compare -benchtime 1x -count 6 .", 0, "-75.0%", "\tgcrswap -site example.com/dep.mu save\n")
}

func TestCompareStopsIfNothingIsContended(t *testing.T) {
	newProject(t, "compare").swap("compare -bench Cold -benchtime 1x -count 6", 0, "level", "No lock is tried alone", "keep sync's")
}

func TestCompareOffersATrade(t *testing.T) {
	p := newProject(t, "compare")
	p.swap("compare -site main.go:10 -bench Hot|Loses -benchtime 1x -cpu 1 -count 6", 0,
		"Better: Hot (sec/op -50.0%).\nWorse: Loses (sec/op +100.0%).\n", "\tgcrswap -site example.com/app.hot write\n")
}

func TestCompareForAProgram(t *testing.T) {
	p := newProject(t, "compare")
	const args = "compare -site main.hot -bench Loses|Cold -benchtime 1x -cpu 1 -count 6 -search=false -json"
	cmd := p.command(os.Args[0], strings.Fields(args+" -fail-on-slower")...)
	out, _ := cmd.Output()
	var got results
	p.must(json.Unmarshal(out, &got))
	lines := got.Tables[0].Benchmarks
	if cmd.ProcessState.ExitCode() != 1 || got.Tables[0].Sites[0] != "example.com/app.hot" ||
		lines[0].Word != verdict.Slower || lines[0].Ratio != 2 || lines[1].Word != verdict.Unaffected {
		t.Errorf("status %d, and %s", cmd.ProcessState.ExitCode(), out)
	}
	p.swap("compare -site main.hot -bench Cold -benchtime 1x -fail-on-slower", 0, "No benchmark uses a swapped lock")
}

func TestCompareAddsRoundsForTheUndecided(t *testing.T) {
	p := newProject(t, "compare")
	saved := filepath.Join(t.TempDir(), "runs.txt")
	p.env = append(p.env, "ROUNDS="+filepath.Join(t.TempDir(), "rounds"))
	out := p.swap("compare -bench Noisy|Cold -benchtime 1x -cpu 1 -count 6 -search=false -budget 1h -o "+saved, 0, "1 inconclusive after 6 runs")
	runs, err := os.ReadFile(saved)
	p.must(err)
	if noisy, cold := strings.Count(string(runs), "BenchmarkNoisy"), strings.Count(string(runs), "BenchmarkCold"); noisy != 27 || cold != 18 || strings.Count(out, "level") != 2 {
		t.Errorf("%d runs of the undecided, and %d of the other:\n%s", noisy, cold, out)
	}
}

func TestCompareTriesADependency(t *testing.T) {
	p := newProject(t, "hotdep")
	p.goCommand("mod", "tidy")
	const advice = "-site example.com/dep.mu save"
	p.swap("compare -benchtime 1x -count 6 .", 0, "-75.0%", "\tgcrswap "+advice+"\n", "no fork of example.com/dep", "with 100% of the waiting in Use")
	p.swap(advice, 0)
	p.swap("run .", 0, "25")
}

// scriptProject has a script that prints the program's rate in the given format.
func scriptProject(t *testing.T, format string) *project {
	p := newProject(t, "compare")
	script := filepath.Join(p.dir, "load.sh")
	text, err := os.ReadFile(script)
	p.must(err)
	p.write(script, "#!/bin/sh\n"+string(text))
	p.must(os.Chmod(script, 0o777))
	p.env = append(p.env, "FORMAT="+format)
	return p
}

func TestCompareByScript(t *testing.T) {
	p := scriptProject(t, "Requests/sec: %.0f")
	p.contains(squeeze(p.swap("-site main.go:10 compare -script load.sh -count 6 .", 0)),
		"Load 10.00k req/s 20.00k req/s +100.0%", "faster", "is all that was swapped", "gcrswap -site example.com/app.hot write")
	p.swap("compare -script load.sh -higher absent", 2, `no number follows "absent"`, "Requests/sec: 10000")
}

func TestCompareGivesTheProgramsCPUTime(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux says which processes run a program")
	}
	p := scriptProject(t, "Requests/sec: %.0f\nComplete requests: 10")
	p.swap("compare -script load.sh -search=false -count 6 -budget 0", 0, "\n  cpu/req ")
}

func TestCompareGivesNoDirectionToAnUnknownUnit(t *testing.T) {
	scriptProject(t, "BenchmarkServe 1 %.0f widgets").swap("compare -site main.go:10 -script load.sh -count 6", 0, "changed", "-higher widgets or -lower widgets")
}

func TestCompareShowsWhatATimedScriptPrinted(t *testing.T) {
	out := scriptProject(t, "served %.0f").swap("compare -script load.sh -search=false -count 6 -budget 0", 0, "\nScript ", "ms/op", "printed no figure", "served ")
	if strings.Contains(out, "keep sync's") {
		t.Error(out)
	}
}

func TestCompareNamesWhatWentWrong(t *testing.T) {
	p := newProject(t, "compare")
	for args, want := range map[string]string{
		"-bench Fails -o runs.txt":            "out of luck",
		"-bench Absent":                       "no benchmark matches -bench Absent",
		"-bench Cold|Silent -benchtime 1x":    "BenchmarkSilent ran, and gave no result",
		"-bench Cold -benchtime 1x -lower p9": "no benchmark reports the unit p9",
		"-budget soon":                        "-budget=soon: need a time",
		"-count 2":                            "needs 6 runs or more",
		"-o no/such/dir":                      "-o no/such/dir: no such file",
		"-script absent.sh":                   "-script: ",
		"-script false":                       "false failed: exit status 1",
		"-json=maybe":                         "-json: need true or false",
		"-c":                                  "-c does not go with compare",
	} {
		p.swap("compare "+args, 2, want)
	}
	clean := p.env
	p.env = append(clean, "GOFLAGS=-modcacherw -buildvcs=false -count=1")
	p.swap("compare", 2, "-count=1 in GOFLAGS")
	p.env = clean
	p.write("broken.go", "package main\nvar x int = ``")
	p.swap("compare", 2, "the plain build: go test failed", "broken.go:2")
}

func TestInterruptedCompareLeavesOnlyItsRuns(t *testing.T) {
	p := newProject(t, "compare")
	started, before := filepath.Join(t.TempDir(), "started"), p.files()
	p.env = append(p.env, "STARTED="+started)
	saved := filepath.Join(t.TempDir(), "runs.txt")
	cmd := p.command(os.Args[0], "compare", "-bench", "SecondHangs", "-benchtime", "1x", "-search=false", "-o", saved)
	var out strings.Builder
	cmd.Stderr = &out
	p.must(cmd.Start())
	ended := make(chan error)
	go func() { ended <- cmd.Wait() }()
	for _, err := os.Stat(started); err != nil; _, err = os.Stat(started) {
		select {
		case <-ended:
			t.Fatal(&out)
		case <-time.After(10 * time.Millisecond):
		}
	}
	p.must(cmd.Process.Signal(os.Interrupt))
	if <-ended == nil || !strings.Contains(out.String(), "interrupted") || !maps.Equal(before, p.files()) {
		t.Errorf("want a failure status and no files left, got %s", &out)
	}
	runs, err := os.ReadFile(saved)
	p.must(err)
	p.contains(string(runs), "build: plain\n", "BenchmarkSecondHangs")
}
