package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

// A comparison counts failures in two builds of one suite.
type comparison struct {
	plain, swapped build
	expected       run                // the run of the whole plain suite
	suspects       map[test]*failures // the tests that failed in a run of the whole swapped suite
}

// compare prints how often each suspect test fails in each build. It returns an error
// if any of them fails clearly more often in the swapped one.
func compare(w io.Writer, plain, swapped build, packages []string) error {
	expected, err := plain(packages, nil)
	if err != nil {
		return err
	}
	if expected.count(pass) == 0 {
		return errors.New("no test passes in the plain build")
	}
	fmt.Fprintf(w, "in the plain build %d pass, %d fail and %d skip\n", expected.count(pass), expected.count(fail), expected.count(skip))
	c := comparison{plain, swapped, expected, map[test]*failures{}}
	if err := c.findSuspects(packages); err != nil {
		return err
	}
	fmt.Fprintf(w, "in %d runs of the swapped build, %d failed at least once\n", suiteRuns, len(c.suspects))
	byPackage := map[string][]test{}
	for t := range c.suspects {
		byPackage[t.pkg] = append(byPackage[t.pkg], t)
	}
	for pkg, tests := range byPackage {
		if err := c.rerun(pkg, tests); err != nil {
			return err
		}
	}
	return c.judge(w)
}

// failed reports whether t failed in r. A test also fails if it did not run, or
// if it was skipped although the plain suite passed it.
func (c comparison) failed(t test, r run) bool {
	got, ran := r[t]
	return !ran || got == fail || got == skip && c.expected[t] == pass
}

func (c comparison) findSuspects(packages []string) error {
	for range suiteRuns {
		r, err := c.swapped(packages, nil)
		if err != nil {
			return err
		}
		if r.count(pass) == 0 {
			return errors.New("no test passes in the swapped build")
		}
		inEither := maps.Clone(c.expected)
		maps.Copy(inEither, r)
		for t := range inEither {
			if c.failed(t, r) {
				c.suspect(t).swappedSuite++
			}
		}
	}
	return nil
}

// suspect returns the counts of t, and makes t a suspect if it is not one yet.
func (c comparison) suspect(t test) *failures {
	if c.suspects[t] == nil {
		c.suspects[t] = &failures{}
		if c.failed(t, c.expected) {
			c.suspects[t].plainSuite = 1
		}
	}
	return c.suspects[t]
}

// rerun runs the suspects of one package again. The builds take turns, so that a busy spell on the machine hurts both.
func (c comparison) rerun(pkg string, tests []test) error {
	names := topLevelNames(tests)
	for range reruns {
		plain, plainErr := c.plain([]string{pkg}, names)
		swapped, swappedErr := c.swapped([]string{pkg}, names)
		if err := errors.Join(plainErr, swappedErr); err != nil {
			return err
		}
		for _, t := range tests {
			if c.failed(t, plain) {
				c.suspects[t].plainReruns++
			}
			if c.failed(t, swapped) {
				c.suspects[t].swappedReruns++
			}
		}
	}
	return nil
}

// topLevelNames returns the names that select the tests. If one of them stands for
// the package, it returns none, which selects the whole package.
func topLevelNames(tests []test) (names []string) {
	for _, t := range tests {
		if t.name == "" {
			return nil
		}
		name, _, _ := strings.Cut(t.name, "/")
		names = append(names, name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (c comparison) judge(w io.Writer) error {
	var worse []string
	byName := func(a, b test) int { return strings.Compare(a.String(), b.String()) }
	for _, t := range slices.SortedFunc(maps.Keys(c.suspects), byName) {
		f := c.suspects[t]
		fmt.Fprintf(w, "%s: of %d reruns, %d fail plain and %d fail swapped; in the whole suite, %d of 1 and %d of %d\n",
			t, reruns, f.plainReruns, f.swappedReruns, f.plainSuite, f.swappedSuite, suiteRuns)
		if f.worse() {
			worse = append(worse, t.String())
		}
	}
	if len(worse) > 0 {
		return fmt.Errorf("these fail clearly more often in the swapped build:\n\t%s", strings.Join(worse, "\n\t"))
	}
	fmt.Fprintln(w, "no test fails clearly more often in the swapped build")
	return nil
}
