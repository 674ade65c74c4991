package main

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func squeeze(out string) string { return strings.Join(strings.Fields(out), " ") }

func TestCompareFindsTheLock(t *testing.T) {
	p := newProject(t, "compare")
	saved := filepath.Join(t.TempDir(), "runs.txt")
	out := p.swap("compare -bench Hot|Cold -benchtime 1x -cpu 1 -count 6 -o "+saved+" .", 0, "main.go:10: sync.Mutex in hot, with 100% of the waiting, swapped alone")
	p.contains(squeeze(out), "Hot 100.0ns/op 50.00ns/op -50.0% (-50.0% to -50.0%) faster", "Cold 7.000ns/op 7.000ns/op +0.0% (+0.0% to +0.0%) no difference")
	if !strings.HasSuffix(out, "\tgcrswap -site main.go:10 write\n") || strings.Contains(out, "\r") {
		t.Errorf("got %q", out)
	}
	runs, err := os.ReadFile(saved)
	p.must(err)
	p.contains(string(runs), "build: plain\n", "build: swapped\n", "BenchmarkHot 1 50 ns/op\n")
	p.swap("-site main.go:10 write", 0, "1 swapped")
}

func TestCompareStopsIfNothingIsContended(t *testing.T) {
	newProject(t, "compare").swap("compare -bench Cold -benchtime 1x -count 6", 0, "no difference", "No lock is contended", "keep sync's")
}

func TestCompareByScript(t *testing.T) {
	p := newProject(t, "compare")
	script := filepath.Join(p.dir, "load.sh")
	text, err := os.ReadFile(script)
	p.must(err)
	p.write(script, "#!/bin/sh\n"+string(text))
	p.must(os.Chmod(script, 0o777))
	p.contains(squeeze(p.swap("-site main.go:10 compare -script load.sh -count 6 .", 0)),
		"Serve 10.00k req/s 20.00k req/s +100.0%", "faster", "is all that was swapped", "gcrswap -site main.go:10 write")
	p.swap("compare -script env -search=false -count 6", 0, "\nScript ", "ms/op")
}

func TestCompareNamesWhatWentWrong(t *testing.T) {
	p := newProject(t, "compare")
	for args, want := range map[string]string{
		"-bench Fails -o runs.txt": "out of luck",
		"-bench Absent":            "no benchmark matches -bench Absent",
		"-count 2":                 "needs 6 runs or more",
		"-o no/such/dir":           "-o no/such/dir: no such file",
		"-script absent.sh":        "-script: ",
		"-script false":            "false failed: exit status 1",
		"-json":                    "-json does not go with compare",
	} {
		p.swap("compare "+args, 2, want)
	}
	p.write("broken.go", "package main\nvar x int = ``")
	p.swap("compare", 2, "the plain build: go test failed", "broken.go:2")
}

func TestInterruptedCompareLeavesNothing(t *testing.T) {
	p := newProject(t, "compare")
	started, before := filepath.Join(t.TempDir(), "started"), p.files()
	p.env = append(p.env, "STARTED="+started)
	cmd := p.command(os.Args[0], "compare", "-bench", "Hangs", "-o", "runs.txt")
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
}
