package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/verdict"
)

// A change is some locks, and the verdicts on swapping them.
type change struct {
	suspects []suspect // none means every lock
	lines    []verdict.Line
}

// advise ends a comparison. whole is the verdicts on every lock at once, and alone those on each suspect.
func (c *comparison) advise(whole []verdict.Line, alone []change) {
	var won change
	var trades []change
	for _, ch := range alone {
		switch {
		case !verdict.Has(ch.lines, verdict.Faster):
		case verdict.Has(ch.lines, verdict.Slower):
			trades = append(trades, ch)
		default:
			won.suspects, won.lines = append(won.suspects, ch.suspects...), append(won.lines, ch.lines...)
		}
	}
	if won.suspects != nil {
		c.offer("To make the change that won:", won)
	}
	for _, ch := range trades {
		c.offer("To make that trade:", ch)
	}
	if won.suspects != nil || trades != nil {
		return
	}
	if verdict.Has(whole, verdict.Faster) {
		c.offer("No one lock explains the gain. To change them all:", change{lines: whole})
		return
	}
	for _, ch := range alone {
		whole = slices.Concat(whole, ch.lines)
	}
	fmt.Printf("\n%s\n", c.noGain(whole))
}

// noGain says what can be concluded from lines of which none is faster.
func (c *comparison) noGain(lines []verdict.Line) string {
	switch {
	case verdict.Has(lines, verdict.Changed):
		unit := shellLine([]string{verdict.With(lines, verdict.Changed)[0].Unit})
		return fmt.Sprintf("gcrswap does not know which way %s is better. Compare again with -higher %[1]s or -lower %[1]s.", unit)
	case verdict.Changes(lines, verdict.Faster) != nil:
		return "No first figure is faster, but these are better: " + strings.Join(verdict.Changes(lines, verdict.Faster), ", ") +
			".\nTo be judged by one of them, name its unit with -higher or -lower."
	case verdict.Has(lines, verdict.Inconclusive):
		return "It cannot tell: the runs vary too much. Narrow -bench or lengthen each run, raise -budget, or use a quieter machine."
	case verdict.Has(lines, verdict.Missing):
		return "It cannot tell: some benchmarks gave a result only in some runs. Make their names the same in every run."
	}
	return "The swap was level or slower everywhere: keep sync's locks."
}

// offer prints the commands that make a change, after what it costs.
func (c *comparison) offer(heading string, ch change) {
	fmt.Println()
	if losses := verdict.Changes(ch.lines, verdict.Slower); losses != nil {
		fmt.Printf("It is a trade.\nBetter: %s.\nWorse: %s.\n", strings.Join(verdict.Changes(ch.lines, verdict.Faster), ", "), strings.Join(losses, ", "))
	}
	sites, modules := c.sites, c.dependencies
	if ch.suspects != nil {
		sites, modules = nil, nil
	}
	for _, s := range ch.suspects {
		if sites = append(sites, s.site); s.Dependency != "" && !slices.Contains(modules, s.Dependency) {
			modules = append(modules, s.Dependency)
		}
	}
	if modules == nil {
		fmt.Printf("%s\n\t%s\n", heading, c.commandLine(c.given, sites, "write"))
		return
	}
	fmt.Printf("%s\n\t%s\n", heading, c.commandLine(c.packages, sites, "build"))
	fmt.Printf("That is how to build from now on, since write does not edit %s.\n"+
		"Or else fork it, run gcrswap write in the fork, and point to that with go mod edit -replace.\n", strings.Join(modules, " or "))
}

// commandLine returns the command that swaps the given sites, or all.
func (c *comparison) commandLine(packages, sites []string, verb string) string {
	words := []string{"gcrswap"}
	if c.lib != "" {
		words = append(words, "-lib", c.lib)
	}
	if packages != nil {
		words = append(words, "-pkg", strings.Join(packages, ","))
	}
	for _, site := range sites {
		words = append(words, "-site", site)
	}
	words = append(words, verb)
	if dir := c.values["C"]; dir != "" {
		words = append(words, "-C", dir)
	}
	words = append(words, c.loadFlags...)
	if verb == "build" || slices.ContainsFunc(c.targets, isFile) {
		words = append(words, c.targets...)
	}
	return shellLine(words)
}
