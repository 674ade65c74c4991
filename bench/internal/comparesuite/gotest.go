package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
)

// A test is a test or a subtest. With no name, it stands for whatever else can go wrong
// in its package, such as the build or TestMain.
type test struct{ pkg, name string }

func (t test) String() string { return strings.TrimSpace(t.pkg + " " + t.name) }

// An outcome is how a test ended, in the words of go test -json.
type outcome string

const (
	pass outcome = "pass"
	fail outcome = "fail"
	skip outcome = "skip"
)

// A run has the outcome of every test that one go test command started.
type run map[test]outcome

func (r run) count(want outcome) (n int) {
	for t, got := range r {
		if t.name != "" && got == want {
			n++
		}
	}
	return n
}

// A build runs the named top-level tests of some packages once, or all their tests if none is named.
type build func(packages, names []string) (run, error)

// goTest returns the build that a command makes. The command takes the arguments of go.
func goTest(command string, flags ...string) build {
	return func(packages, names []string) (run, error) {
		selection := []string{"-timeout", "40m"}
		if len(names) > 0 {
			selection = []string{"-timeout", "10m", "-run", patternFor(names)}
		}
		cmd := exec.Command(command, slices.Concat(flags, []string{"test", "-json", "-short", "-count=1", "-vet=off"}, selection, packages)...)
		var stderr bytes.Buffer
		cmd.Stderr = &stderr
		events, err := cmd.Output()
		if _, testsFailed := errors.AsType[*exec.ExitError](err); err != nil && !testsFailed {
			return nil, err
		}
		r := parse(events, os.Stderr)
		if len(r) == 0 {
			return nil, fmt.Errorf("%s ran no tests:\n%s", cmd, &stderr)
		}
		return r, nil
	}
}

func patternFor(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = regexp.QuoteMeta(name)
	}
	return "^(" + strings.Join(quoted, "|") + ")$"
}

// parse reads the output of go test -json, and copies the compiler's messages to buildLog.
func parse(events []byte, buildLog io.Writer) run {
	r := run{}
	for line := range bytes.Lines(events) {
		var event struct{ Action, Package, Test, Output string }
		if json.Unmarshal(line, &event) != nil {
			continue
		}
		switch t := (test{event.Package, event.Test}); event.Action {
		case "build-output":
			fmt.Fprint(buildLog, event.Output)
		case "run":
			r[t] = fail // a test that crashes or hangs reports no outcome
		case "pass", "fail", "skip":
			r[t] = outcome(event.Action)
		}
	}
	// A package fails whenever one of its tests does, and that failure must not count twice.
	for t, got := range r {
		if t.name != "" && got == fail {
			r[test{pkg: t.pkg}] = pass
		}
	}
	return r
}
