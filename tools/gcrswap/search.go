package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/verdict"
)

const (
	// A lock is tried if goroutines waited for it for leastDelay, which is more than a stray
	// preemption of its holder costs, and for leastShare of all waiting.
	leastDelay = 10 * time.Millisecond
	leastShare = 0.05
	mostTrials = 3

	// Goroutines that get in by spinning leave no trace, so one profile may show nothing.
	mostProfiles = 3
)

// A suspect is a contended lock.
type suspect struct {
	plan.Lock
	site  string // its declaration, or if it cannot be swapped, where it was released
	delay time.Duration
	share float64 // of all waiting
}

func (s suspect) heading() string {
	return fmt.Sprintf("%s, with %.0f%% of the waiting", strings.TrimSuffix(s.site+": "+s.Description, ": "), 100*s.share)
}

// findSuspects profiles the plain build. It returns the most contended locks, and the plan with
// those of them that are in dependencies added.
func (c *comparison) findSuspects(ctx context.Context, whole *plan.Plan) (_ *plan.Plan, suspects []suspect, err error) {
	progress("taking a mutex profile")
	defer progress("")
	var first verdict.Run
	if c.script == nil {
		if first, err = c.measure(ctx, c.plain, 1, ""); err != nil {
			return nil, nil, fmt.Errorf("the plain build: %w", err)
		}
		if name := c.reader.Lacks(first); name != "" {
			return nil, nil, fmt.Errorf("no benchmark reports the unit %s", name)
		}
	}
	var delays map[string]time.Duration
	for n := 0; n < mostProfiles && suspects == nil; n++ {
		if delays, err = c.profile(ctx, first); err != nil {
			return nil, nil, fmt.Errorf("the plain build, under the mutex profile: %w", err)
		}
		suspects = c.suspectsOf(whole, delays)
	}
	if c.chooseDependencies(suspects) {
		if whole, err = c.plan(ctx, c.plain, nil); err != nil {
			return nil, nil, err
		}
		suspects = c.suspectsOf(whole, delays)
	}
	c.dependencies = whole.Dependencies()
	return whole, suspects, nil
}

// chooseDependencies adds to -pkg the modules that have suspects, and reports whether it did.
func (c *comparison) chooseDependencies(suspects []suspect) (added bool) {
	for _, s := range suspects {
		if pattern := s.Dependency + "/..."; s.Unchosen && s.Dependency != "" && c.sites == nil && !slices.Contains(c.packages, pattern) {
			if c.packages == nil {
				c.packages = []string{"work"}
			}
			c.packages, added = append(slices.Clip(c.packages), pattern), true
			progress("")
			fmt.Fprintf(os.Stderr, "gcrswap: %s has a contended lock, so it is swapped too\n", s.Dependency)
		}
	}
	return added
}

// tryEach tries the suspects one at a time. lines are the verdicts on the whole plan.
func (c *comparison) tryEach(ctx context.Context, suspects []suspect, whole *plan.Plan, lines []verdict.Line) (alone []change, err error) {
	if len(suspects) == 0 {
		fmt.Printf("\nNo lock is tried alone: %d mutex profiles show no waiting. They miss spinning, and readers that only share a lock.\n", mostProfiles)
	}
	for _, s := range suspects {
		fmt.Print("\n", s.heading())
		lines, err := c.tryAlone(ctx, s, whole, lines)
		if err != nil {
			return nil, err
		}
		alone = append(alone, change{[]suspect{s}, lines})
	}
	return alone, nil
}

// place returns a position in few words. One in the module cache holds on any machine.
func (c *comparison) place(path string) string {
	if rest, ok := strings.CutPrefix(path, c.env.GOMODCACHE+string(filepath.Separator)); ok {
		return rest
	}
	return relative(path)
}

// suspectsOf adds up the delay at each site by lock, and returns the worst locks.
func (c *comparison) suspectsOf(p *plan.Plan, delays map[string]time.Duration) (worst []suspect) {
	var suspects []suspect
	var total time.Duration
	for _, site := range slices.Sorted(maps.Keys(delays)) {
		s := suspect{site: c.place(site), delay: delays[site]}
		total += s.delay
		var err error
		if s.Lock, err = p.LockAt(site); err != nil {
			s.Reason = err.Error()
		} else {
			s.site = fmt.Sprint(c.place(s.Position.Filename), ":", s.Position.Line)
		}
		if i := slices.IndexFunc(suspects, func(other suspect) bool { return other.site == s.site }); i >= 0 {
			suspects[i].delay += s.delay
		} else {
			suspects = append(suspects, s)
		}
	}
	slices.SortStableFunc(suspects, func(a, b suspect) int { return cmp.Compare(b.delay, a.delay) })
	for _, s := range suspects[:min(len(suspects), mostTrials)] {
		if s.share = float64(s.delay) / float64(total); s.delay >= leastDelay && s.share >= leastShare {
			worst = append(worst, s)
		}
	}
	return worst
}

// tryAlone finishes the heading that the caller began, and returns the verdicts on one lock.
func (c *comparison) tryAlone(ctx context.Context, s suspect, whole *plan.Plan, lines []verdict.Line) ([]verdict.Line, error) {
	if s.Reason != "" {
		fmt.Println(", cannot be tried:", s.Reason)
		return nil, nil
	}
	p, err := c.plan(ctx, c.plain, []string{s.site})
	switch {
	case err != nil:
		fmt.Println(", cannot be tried:", err)
		return nil, ctx.Err()
	case slices.EqualFunc(p.Locks(), whole.Locks(), func(a, b plan.Lock) bool { return a.Position.String() == b.Position.String() }):
		fmt.Println(", is all that was swapped above.")
		return lines, nil
	}
	fmt.Println(", swapped alone:")
	return c.try(ctx, p, s.site)
}
