package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/verdict"
)

// A change is some locks, and the verdicts on swapping them.
type change struct {
	suspects []suspect // none means every lock
	lines    []verdict.Line
}

func (ch change) wins() bool {
	return verdict.Has(ch.lines, verdict.Faster) && !verdict.Has(ch.lines, verdict.Slower)
}

// advise ends a comparison. whole is the verdicts on all of p's locks at once, and alone those on each suspect.
func (c *comparison) advise(p *plan.Plan, whole []verdict.Line, alone []change) {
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
		c.offer("To make the change that won", p, won)
	}
	for _, ch := range trades {
		c.offer("To make that trade", p, ch)
	}
	if won.suspects != nil || trades != nil {
		return
	}
	if verdict.Has(whole, verdict.Faster) {
		c.offer("No one lock explains the gain. To change them all", p, change{lines: whole})
		return
	}
	for _, ch := range alone {
		whole = slices.Concat(whole, ch.lines)
	}
	fmt.Fprintf(c.out, "\n%s\n", c.noGain(whole))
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
	case verdict.Has(lines, verdict.Varies):
		return "The swap helps or hurts in only one state of this machine. Compare on the machine that the program will run on."
	case len(verdict.With(lines, verdict.Unaffected)) == len(lines):
		return "No benchmark uses a swapped lock. Choose other benchmarks with -bench, or other locks with -pkg."
	case verdict.Has(lines, verdict.Inconclusive):
		return "It cannot tell: the runs vary too much. Narrow -bench or lengthen each run, raise -budget, or use a quieter machine."
	case verdict.Has(lines, verdict.Missing):
		return "It cannot tell: some benchmarks gave a result only in some runs. Make their names the same in every run."
	}
	return "The swap was level or slower everywhere: keep sync's locks."
}

// offer prints the commands that make a change, after what it costs.
func (c *comparison) offer(heading string, whole *plan.Plan, ch change) {
	fmt.Fprintln(c.out)
	if losses := verdict.Changes(ch.lines, verdict.Slower); losses != nil {
		fmt.Fprintf(c.out, "It is a trade.\nBetter: %s.\nWorse: %s.\n", strings.Join(verdict.Changes(ch.lines, verdict.Faster), ", "), strings.Join(losses, ", "))
	}
	var flags, foreign []string
	for _, s := range ch.suspects {
		flags = append(flags, "-site", s.site)
		if s.Dependency != "" && !slices.Contains(foreign, s.Dependency) {
			foreign = append(foreign, s.Dependency)
		}
	}
	if ch.suspects == nil {
		flags, foreign = c.flagsForAll(), whole.Dependencies()
	}
	fmt.Fprintf(c.out, "%s, list it in %s, commit that file, and build with \"gcrswap build\" from now on:\n", heading, sitesFile)
	c.printCommand(flags, "save")
	if ch.suspects == nil && slices.Contains(c.packages, "work") {
		fmt.Fprintln(c.out, `There "work" is the go command's name for all the packages of your own modules.`)
	}
	if foreign != nil {
		fmt.Fprintf(c.out, "That needs no fork of %s.\n", strings.Join(foreign, " or "))
		return
	}
	fmt.Fprintln(c.out, "Or else make the change in your source:")
	c.printCommand(flags, "write")
}

// flagsForAll returns the flags that choose every lock of the first table.
func (c *comparison) flagsForAll() (flags []string) {
	if c.packages != nil {
		flags = append(flags, "-pkg", strings.Join(c.packages, ","))
	}
	for _, site := range c.siteFlags {
		flags = append(flags, "-site", site)
	}
	return flags
}

func (c *comparison) printCommand(flags []string, verb string) {
	words := []string{"gcrswap"}
	if c.lib != "" {
		words = append(words, "-lib", c.lib)
	}
	words = append(append(words, flags...), verb)
	if dir := c.values["C"]; dir != "" {
		words = append(words, "-C", dir)
	}
	words = append(words, c.loadFlags...)
	if slices.ContainsFunc(c.targets, isFile) {
		words = append(words, c.targets...)
	}
	c.results.Commands = append(c.results.Commands, words)
	fmt.Fprintf(c.out, "\t%s\n", shellLine(words))
}
