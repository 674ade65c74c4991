package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
	"time"
)

// lengths is the distribution of some holds: their samples, with the shortest holds first.
type lengths []sample

// lengthsOf merges the samples that have the same bound.
func lengthsOf(samples []sample) (l lengths) {
	for _, s := range slices.SortedFunc(slices.Values(samples), func(a, b sample) int { return cmp.Compare(a.upTo, b.upTo) }) {
		if len(l) == 0 || l[len(l)-1].upTo != s.upTo {
			l = append(l, sample{upTo: s.upTo})
		}
		l[len(l)-1].values[holdCount] += s.values[holdCount]
		l[len(l)-1].values[heldNanos] += s.values[heldNanos]
	}
	return l
}

// quantile returns the length that a share of the holds do not exceed. column says whether they
// are weighed by their number or by their time.
func (l lengths) quantile(share float64, column int) time.Duration {
	var total, sum int64
	for _, s := range l {
		total += s.values[column]
	}
	for _, s := range l {
		sum += s.values[column]
		if float64(sum) >= share*float64(total) {
			return s.meanHold()
		}
	}
	return 0
}

func (l lengths) median() time.Duration  { return l.quantile(0.5, holdCount) }
func (l lengths) p99() time.Duration     { return l.quantile(0.99, holdCount) }
func (l lengths) longest() time.Duration { return l[len(l)-1].meanHold() }

// meanHold is kept within the sample's bounds, since a sample can have time for which it counts no hold.
func (s sample) meanHold() time.Duration {
	mean := time.Duration(ratio(s.values[heldNanos], s.values[holdCount]))
	if s.upTo <= 0 {
		return mean
	}
	return min(max(mean, s.upTo/3*2), s.upTo)
}

// holders divides a lock's holds by function. A rare long hold is recorded at its Unlock, and the others at their Lock, so lines would split it.
func (g group) holders() []group {
	return groupsOf(g.samples, func(s sample, at site) string { return fmt.Sprint(s.read, at.function) })
}

// explainHolds says what holds each lock, and what to do about it. waits is a profile of the waiting in the same spell, or nil.
func explainHolds(w io.Writer, p, waits *lockProfile, show selection) {
	locks, total := p.groups(byLock), delayOf(p.total())
	if p.duration > 0 {
		fmt.Fprintf(w, "Hold profile of %s. ", short(p.duration))
	}
	fmt.Fprintln(w, "All figures are estimates from samples.")
	for _, s := range p.stuck {
		s.print(w)
	}
	if len(locks) == 0 {
		return
	}
	shown, omitted := show.of(len(locks), func(i int) float64 { return ratio(int64(delayOf(locks[i].values)), int64(total)) })
	for _, g := range locks[:shown] {
		l, load := lengthsOf(g.samples), loadOf(g, p, waits)
		fmt.Fprintf(w, "\n%s\n  %s, in %d holds.\n  The median hold is %s, the 99th percentile %s, and the longest about %s.\n",
			g.title(), p.heldShare(g), g.values[holdCount], short(l.median()), short(l.p99()), short(l.longest()))
		printHolders(w, g, show)
		if load.waitsKnown {
			fmt.Fprintf(w, "  On average %.1f goroutines wait for it.\n", load.waiting)
		} else if waits != nil {
			fmt.Fprintf(w, "  The %s profile has no sample of it, or does not say how long it is.\n", waits.kind)
		}
		fmt.Fprintf(w, "  %s\n", load.advice())
	}
	fmt.Fprint(w, omitted)
}

func (p *lockProfile) heldShare(g group) string {
	switch share := ratio(g.values[heldNanos], int64(p.duration)); {
	case p.duration <= 0:
		return "Held for " + short(delayOf(g.values))
	case share > 1.25: // several locks have the name, or the holds are so short that timing them takes longer
		return fmt.Sprintf("Held all the time (the samples add up to %.1f times that)", share)
	default:
		return fmt.Sprintf("Held %.0f%% of the time", 100*min(share, 1))
	}
}

func printHolders(w io.Writer, lock group, show selection) {
	const mostHolders = 5
	holders := lock.holders()
	share := func(i int) float64 { return ratio(holders[i].values[heldNanos], lock.values[heldNanos]) }
	shown, _ := show.of(len(holders), share)
	if !show.all {
		shown = min(shown, mostHolders)
	}
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(tw, "    share\tmedian\tp99\theld by")
	for i, g := range holders[:shown] {
		l, note := lengthsOf(g.samples), ""
		if g.samples[0].read {
			note = ", reading while a writer waits"
		}
		fmt.Fprintf(tw, "    %.0f%%\t%s\t%s\t%s (%s)%s\n", 100*share(i), short(l.median()), short(l.p99()), g.function, g.position(), note)
	}
	tw.Flush()
	if shown < len(holders) {
		fmt.Fprintf(w, "    and %d more, which -all shows\n", len(holders)-shown)
	}
}

func compareHolds(w io.Writer, before, after *lockProfile, work [2]int64, show selection) {
	compareWork(w, before, after, work)
	rows := matchFunctions(before, after)
	if len(rows) == 0 {
		fmt.Fprintln(w, "Neither profile has a hold that ended. Give gcrprof one of them, to see its stuck locks.")
		return
	}
	fmt.Fprintln(w, "Each cell has the first profile, and then the second.")
	total := int64(min(delayOf(before.total()), delayOf(after.total())))
	shown, omitted := show.of(len(rows), func(i int) float64 { return ratio(rows[i].weight(), total) })
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(tw, "function\theld\tholds\tmedian\tp99")
	for _, r := range rows[:shown] {
		b, a := r.sides[0], r.sides[1]
		was, is := lengthsOf(b.samples), lengthsOf(a.samples)
		fmt.Fprintf(tw, "%s\t%s -> %s\t%d -> %d\t%s -> %s\t%s -> %s\n", r.function, before.heldText(b), after.heldText(a),
			b.values[holdCount], a.values[holdCount], short(was.median()), short(is.median()), short(was.p99()), short(is.p99()))
	}
	tw.Flush()
	fmt.Fprint(w, omitted)
}

// heldText gives a share of the time if it can, since two profiles may differ in length.
func (p *lockProfile) heldText(g group) string {
	if p.duration <= 0 {
		return short(delayOf(g.values))
	}
	return fmt.Sprintf("%.1f%%", 100*ratio(g.values[heldNanos], int64(p.duration)))
}
