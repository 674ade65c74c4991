package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/verdict"
	"github.com/gcrlock/gcrlock/tools/internal/stdlib"
)

const (
	// A lock is a suspect if, in some benchmark, goroutines waited for it for leastDelay and for
	// leastShare of all waiting. leastDelay is more than a stray preemption of its holder costs.
	leastDelay = 10 * time.Millisecond
	leastShare = 0.05

	// Each benchmark adds up to mostPerBenchmark suspects. All are swapped, and mostTrials are tried alone.
	mostPerBenchmark, mostTrials = 3, 6

	// Goroutines that get in by spinning leave no trace, so one profile may show nothing.
	mostProfiles = 3

	// If one lock has soleShare of the waiting and no other is a suspect, it is tried before the rest.
	soleShare = 0.9
)

// A suspect is a contended lock.
type suspect struct {
	plan.Lock
	site      string // its name, or if it has none, where it was released
	pattern   string // what -pkg lacks for it to be swapped, or ""
	delay     time.Duration
	share     float64 // of all the waiting in benchmark
	benchmark string  // where that share is largest; "" for a script
}

func (s suspect) heading() string {
	where := ""
	if s.benchmark != "" {
		where = " in " + s.benchmark
	}
	if s.Position.IsValid() {
		s.site += fmt.Sprintf(" (%s:%d)", filepath.Base(s.Position.Filename), s.Position.Line)
	}
	return fmt.Sprintf("%s, with %.0f%% of the waiting%s", s.site, 100*s.share, where)
}

// findSuspects profiles the plain build. It returns the most contended locks, and the plan with
// those of them that are in dependencies or the standard library added.
func (c *comparison) findSuspects(ctx context.Context, whole *plan.Plan) (_ *plan.Plan, suspects []suspect, err error) {
	defer progress("")
	benchmarks := []verdict.Benchmark{{}} // which stands for the script
	if c.script == nil {
		progress("listing the benchmarks")
		first, err := c.measure(ctx, c.plain, 1, "")
		if err != nil {
			return nil, nil, fmt.Errorf("the plain build: %w", err)
		}
		if name := c.reader.Lacks(first); name != "" {
			return nil, nil, fmt.Errorf("no benchmark reports the unit %s", name)
		}
		benchmarks = first.Benchmarks()
	}
	var profiles []waits
	for n := 0; n < mostProfiles && suspects == nil; n++ {
		for _, b := range benchmarks {
			progress(strings.TrimSpace("taking a mutex profile " + b.Name))
			delays, err := c.profile(ctx, b)
			if err != nil {
				return nil, nil, fmt.Errorf("the plain build, under the mutex profile: %w", err)
			}
			profiles = append(profiles, waits{b.Name, delays})
		}
		suspects = c.suspectsOf(whole, profiles)
	}
	// Once a standard package is loaded, its sites add up by lock, and that may make room for another.
	wider := whole
	for c.choosePackagesOf(suspects) {
		wider, err = c.plan(ctx, c.plain, nil)
		if err != nil {
			return nil, nil, err
		}
		suspects = c.suspectsOf(wider, profiles)
	}
	if c.saved { // the first table is for the file as it stands, and each suspect chooses its own package
		c.packages = nil
		return whole, suspects, nil
	}
	return wider, suspects, nil
}

// choosePackagesOf adds to -pkg the modules and standard packages that have suspects, and reports whether it did.
func (c *comparison) choosePackagesOf(suspects []suspect) (added bool) {
	for _, s := range suspects {
		if s.pattern == "" || c.siteFlags != nil || slices.Contains(c.packages, s.pattern) {
			continue
		}
		if c.packages == nil {
			c.packages = []string{"work"}
		}
		c.packages, added = append(slices.Clip(c.packages), s.pattern), true
		if !c.saved {
			progress("")
			fmt.Fprintf(os.Stderr, "gcrswap: %s has a contended lock, so it is swapped too\n", strings.TrimSuffix(s.pattern, "/..."))
		}
	}
	return added
}

// waits is one mutex profile: the delay at each site that released a lock.
type waits struct {
	benchmark string
	delays    map[string]time.Duration
}

// suspectsOf returns the worst locks of each profile, with the largest shares first.
func (c *comparison) suspectsOf(p *plan.Plan, profiles []waits) (suspects []suspect) {
	for _, w := range profiles {
		suspects = append(suspects, c.worstOf(p, w)...)
	}
	slices.SortStableFunc(suspects, func(a, b suspect) int { return cmp.Compare(b.share, a.share) })
	seen := map[string]bool{}
	return slices.DeleteFunc(suspects, func(s suspect) bool {
		again := seen[s.site]
		seen[s.site] = true
		return again
	})
}

// worstOf adds up the delay at each site by lock, and returns the worst locks.
func (c *comparison) worstOf(p *plan.Plan, w waits) (worst []suspect) {
	var suspects []suspect
	var total time.Duration
	for _, site := range slices.Sorted(maps.Keys(w.delays)) {
		s := c.suspectAt(p, site)
		s.delay, s.benchmark = w.delays[site], w.benchmark
		total += s.delay
		if i := slices.IndexFunc(suspects, func(other suspect) bool { return other.site == s.site }); i >= 0 {
			suspects[i].delay += s.delay
		} else {
			suspects = append(suspects, s)
		}
	}
	slices.SortStableFunc(suspects, func(a, b suspect) int { return cmp.Compare(b.delay, a.delay) })
	for _, s := range suspects[:min(len(suspects), mostPerBenchmark)] {
		s.share = float64(s.delay) / float64(total)
		if s.delay >= leastDelay && s.share >= leastShare {
			worst = append(worst, s)
		}
	}
	return worst
}

func (c *comparison) suspectAt(p *plan.Plan, site string) suspect {
	lock, err := p.LockAt(site)
	s := suspect{Lock: lock, site: cmp.Or(lock.Name, c.place(site))}
	if err != nil {
		s.Reason = err.Error()
	}
	if standard, ok := errors.AsType[*plan.StandardError](err); ok {
		s.site = "a lock in " + standard.Package // its sites add up
		if stdlib.WhyNot(standard.Package) == "" {
			s.pattern = standard.Package
		}
	}
	if s.Unchosen && s.Dependency != "" {
		s.pattern = s.Dependency + "/..."
	}
	if s.pattern != "" && c.siteFlags != nil {
		s.Reason = "it is not among the sites that were given"
	}
	return s
}

// place returns a position in few words. One in the module cache holds on any machine.
func (c *comparison) place(path string) string {
	if rest, ok := strings.CutPrefix(path, c.env.GOMODCACHE+string(filepath.Separator)); ok {
		return rest
	}
	return relative(path)
}

// trySole tries the one lock that has nearly all the waiting, if there is such a lock among several. It returns nil if it
// has not. Named sites and -fail-on-slower ask about all the locks together, so those still come first.
func (c *comparison) trySole(ctx context.Context, suspects []suspect, whole *plan.Plan) ([]change, error) {
	if len(suspects) != 1 || suspects[0].share < soleShare || suspects[0].Reason != "" || len(whole.Asked()) < 2 || c.sites != nil || c.failOnSlower {
		return nil, nil
	}
	return c.tryEach(ctx, suspects, whole, nil)
}

// tryEach tries the suspects one at a time. lines are the verdicts on the whole plan, if that has been tried.
func (c *comparison) tryEach(ctx context.Context, suspects []suspect, whole *plan.Plan, lines []verdict.Line) (alone []change, err error) {
	if len(suspects) == 0 {
		fmt.Fprintf(c.out, "\nNo lock is tried alone: %d mutex profiles show no waiting. They miss spinning, and readers that only share a lock.\n", mostProfiles)
	}
	for i, s := range suspects {
		if i == mostTrials {
			fmt.Fprintf(c.out, "\n%d more contended locks are not tried alone. To try one, give its name to -site, or narrow -bench.\n", len(suspects)-i)
			break
		}
		fmt.Fprint(c.out, "\n", s.heading())
		lines, err := c.tryAlone(ctx, s, whole, lines)
		if err != nil {
			return nil, err
		}
		alone = append(alone, change{[]suspect{s}, lines})
	}
	return alone, nil
}

// tryAlone finishes the heading that the caller began, and returns the verdicts on one lock.
func (c *comparison) tryAlone(ctx context.Context, s suspect, whole *plan.Plan, lines []verdict.Line) ([]verdict.Line, error) {
	if s.Reason != "" {
		fmt.Fprintln(c.out, ", cannot be tried:", s.Reason)
		return nil, nil
	}
	p, err := c.plan(ctx, c.plain, []plan.Site{{Text: s.site, Origin: s.site}})
	switch {
	case err != nil:
		fmt.Fprintln(c.out, ", cannot be tried:", err)
		return nil, ctx.Err()
	case lines != nil && slices.EqualFunc(p.Locks(), whole.Locks(), func(a, b plan.Lock) bool { return a.Position.String() == b.Position.String() }):
		fmt.Fprintln(c.out, ", is all that was swapped above.")
		return lines, nil
	}
	fmt.Fprintln(c.out, ", swapped alone:")
	return c.try(ctx, p, s.site)
}
