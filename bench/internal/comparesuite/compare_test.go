package main

import (
	"slices"
	"strings"
	"testing"
)

// scripted returns a build in which TestSteady passes, and the subject has the outcomes that a script
// spells: p, f and s for pass, fail and skip, and - for none. The script repeats. One script
// serves the runs of the whole package, and the other the runs of the subject alone.
func scripted(subject test, whole, alone string) build {
	outcomes := map[byte]outcome{'p': pass, 'f': fail, 's': skip}
	return func(_, names []string) (run, error) {
		r, script := run{{"pkg", "TestSteady"}: pass}, &whole
		if len(names) > 0 {
			r, script = run{}, &alone
		}
		got, ran := outcomes[(*script)[0]]
		if ran && (len(names) == 0 || slices.Contains(names, "TestSubject")) {
			r[subject] = got
		}
		*script = (*script)[1:] + (*script)[:1]
		return r, nil
	}
}

func TestCompare(t *testing.T) {
	for _, c := range []struct {
		name                      string
		plain, plainAlone         string
		swapped, swappedAlone     string
		wantCounts                string
		wantWorse, isWholePackage bool
	}{
		{"always passes", "p", "p", "p", "p", "0 failed at least once", false, false},
		{"is always skipped", "s", "s", "s", "s", "0 failed at least once", false, false},
		{"fails only when plain", "f", "f", "p", "p", "0 failed at least once", false, false},
		{"passes once in five", "p", "p", "ffffp", "ffffp", "0 fail plain and 16 fail swapped", true, false},
		{"passes once in five, and at first", "p", "p", "pffff", "pffff", "0 fail plain and 16 fail swapped", true, false},
		{"fails once by chance", "p", "p", "fpp", "p", "0 fail plain and 0 fail swapped", false, false},
		{"is unreliable in both", "p", "ppfp", "f", "fpppf", "5 fail plain and 8 fail swapped", false, false},
		{"is unreliable, and far more so swapped", "f", "ppfp", "f", "ffffp", "5 fail plain and 16 fail swapped", true, false},
		{"always fails in both", "f", "f", "f", "f", "20 fail plain and 20 fail swapped", false, false},
		{"never runs when swapped", "p", "p", "-", "-", "0 fail plain and 20 fail swapped", true, false},
		{"is skipped only when swapped", "p", "p", "s", "s", "0 fail plain and 20 fail swapped", true, false},
		{"fails only in the swapped suite", "p", "p", "f", "p", "in the whole suite, 0 of 1 and 3 of 3", true, false},
		{"fails outside any test", "p", "-", "fp", "-", "0 fail plain and 10 fail swapped", true, true},
	} {
		subject := test{"pkg", "TestSubject/part"}
		if c.isWholePackage {
			subject.name = ""
		}
		var out strings.Builder
		err := compare(&out, scripted(subject, c.plain, c.plainAlone), scripted(subject, c.swapped, c.swappedAlone), []string{"pkg"})
		if (err != nil) != c.wantWorse || !strings.Contains(out.String(), c.wantCounts) {
			t.Errorf("a test that %s: got %v, after\n%s", c.name, err, &out)
		}
	}
}

func TestBuildInWhichNothingPassesIsAnError(t *testing.T) {
	working := scripted(test{"pkg", "TestSubject"}, "p", "p")
	broken := func(_, _ []string) (run, error) { return run{{pkg: "pkg"}: fail}, nil }
	for name, builds := range map[string][2]build{"plain": {broken, working}, "swapped": {working, broken}} {
		err := compare(new(strings.Builder), builds[0], builds[1], []string{"pkg"})
		if err == nil || !strings.Contains(err.Error(), "no test passes in the "+name) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
