package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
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
)

// A suspect is a contended lock.
type suspect struct {
	plan.Lock
	site  string // its declaration, or if it cannot be swapped, where it was released
	delay time.Duration
}

// searchLocks tries the most contended locks one at a time, and ends with advice. lines are
// the verdicts on the whole plan, and first is a plain run.
func (c *comparison) searchLocks(ctx context.Context, whole *plan.Plan, lines []verdict.Line, first verdict.Run) error {
	progress("taking a mutex profile")
	delays, err := c.profile(ctx, first)
	if progress(""); err != nil {
		return fmt.Errorf("taking a mutex profile: %w", err)
	}
	suspects, total := suspectsOf(whole, delays)
	if len(suspects) == 0 {
		fmt.Println("\nNo lock is contended in the mutex profile, so none is tried alone.")
	}
	var winners []string
	for _, s := range suspects {
		fmt.Printf("\n%s, with %.0f%% of the waiting", strings.TrimSuffix(s.site+": "+s.Description, ": "), 100*float64(s.delay)/float64(total))
		alone, err := c.tryAlone(ctx, s, whole, lines)
		if err != nil {
			return err
		}
		if verdict.Won(alone) {
			winners = append(winners, s.site)
		}
	}
	switch {
	case winners != nil:
		fmt.Printf("\nTo make the change that won:\n\t%s\n", c.writeLine(winners))
	case verdict.Won(lines) && len(whole.Files()) > 0:
		fmt.Printf("\nNo one lock explains the gain. To change them all:\n\t%s\n", c.writeLine(c.sites))
	case verdict.Has(lines, verdict.Faster) && verdict.Has(lines, verdict.Slower):
		fmt.Println("\nSome benchmarks gain and some lose. Narrow -bench to those that matter, and compare again.")
	default:
		fmt.Println("\nNo gain was shown: keep sync's locks.")
	}
	return nil
}

// suspectsOf adds up the delay at each site by lock, and returns the worst locks.
func suspectsOf(p *plan.Plan, delays map[string]time.Duration) (suspects []suspect, total time.Duration) {
	for _, site := range slices.Sorted(maps.Keys(delays)) {
		s := suspect{site: relative(site), delay: delays[site]}
		total += s.delay
		var err error
		if s.Lock, err = p.LockAt(site); err != nil {
			s.Reason = err.Error()
		} else {
			s.site = fmt.Sprint(relative(s.Position.Filename), ":", s.Position.Line)
		}
		if i := slices.IndexFunc(suspects, func(other suspect) bool { return other.site == s.site }); i >= 0 {
			suspects[i].delay += s.delay
		} else {
			suspects = append(suspects, s)
		}
	}
	suspects = slices.DeleteFunc(suspects, func(s suspect) bool { return s.delay < leastDelay || float64(s.delay) < leastShare*float64(total) })
	slices.SortStableFunc(suspects, func(a, b suspect) int { return cmp.Compare(b.delay, a.delay) })
	return suspects[:min(len(suspects), mostTrials)], total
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
	lines, _, err = c.try(ctx, p, s.site)
	return lines, err
}

// writeLine returns the command that swaps the given sites for good.
func (c *comparison) writeLine(sites []string) string {
	words := []string{"gcrswap"}
	if c.lib != "" {
		words = append(words, "-lib", c.lib)
	}
	if c.packages != nil {
		words = append(words, "-pkg", strings.Join(c.packages, ","))
	}
	for _, site := range sites {
		words = append(words, "-site", site)
	}
	words = append(words, "write")
	if dir := c.values["C"]; dir != "" {
		words = append(words, "-C", dir)
	}
	words = append(words, c.loadFlags...)
	if slices.ContainsFunc(c.targets, isFile) {
		words = append(words, c.targets...)
	}
	return shellLine(words)
}
