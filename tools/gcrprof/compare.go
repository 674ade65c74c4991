package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
)

const closedLoop = `
Total delay can mislead. When a fixed number of goroutines come straight back for a
lock, nearly all are always waiting, so the total stays near goroutines x time however
fast the lock is: a faster lock does more work in that time. It can even rise, since
gcr parks goroutines that were waiting unseen in the run queue.
`

// A row is one function in two profiles.
type row struct {
	function string
	sides    [2]group
}

func (r row) weight() int64 {
	return int64(max(delayOf(r.sides[0].values), delayOf(r.sides[1].values)))
}

// matchFunctions matches sites by function, since lines move when a program is edited.
func matchFunctions(before, after *lockProfile) (rows []row) {
	index := map[string]int{}
	for side, p := range []*lockProfile{before, after} {
		for _, g := range p.groups(func(_ sample, s site) string { return s.function }) {
			if _, ok := index[g.key]; !ok {
				index[g.key], rows = len(rows), append(rows, row{function: g.key})
			}
			rows[index[g.key]].sides[side] = g
		}
	}
	slices.SortStableFunc(rows, func(a, b row) int { return cmp.Compare(b.weight(), a.weight()) })
	return rows
}

func compare(w io.Writer, before, after *lockProfile, work [2]int64, show selection) {
	rows := matchFunctions(before, after)
	compareWork(w, before, after, work)
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(tw, "function\tlock\tdelay\tcontentions")
	total := int64(min(delayOf(before.total()), delayOf(after.total())))
	shown, omitted := show.of(len(rows), func(i int) float64 { return ratio(rows[i].weight(), total) })
	for _, r := range rows[:shown] {
		b, a := r.sides[0], r.sides[1]
		fmt.Fprintf(tw, "%s\t%s -> %s\t%s -> %s\t%d -> %d\n", r.function, cmp.Or(b.kind, "none"), cmp.Or(a.kind, "none"),
			short(delayOf(b.values)), short(delayOf(a.values)), b.values[contentions], a.values[contentions])
	}
	tw.Flush()
	fmt.Fprint(w, omitted)
	compareTotals(w, before, after, work)
}

// compareWork comes first, since it is what a faster lock changes.
func compareWork(w io.Writer, before, after *lockProfile, work [2]int64) {
	if work[0] == 0 || work[1] == 0 {
		return
	}
	what, was, is := "Work", float64(work[0]), float64(work[1])
	if before.duration > 0 && after.duration > 0 {
		what, was, is = "Work a second", was/before.duration.Seconds(), is/after.duration.Seconds()
	}
	fmt.Fprintf(w, "%s: %.0f -> %.0f (%+.0f%%). Judge by this rather than by delay.\n\n", what, was, is, 100*(is/was-1))
}

func compareTotals(w io.Writer, before, after *lockProfile, work [2]int64) {
	b, a := before.total(), after.total()
	fmt.Fprintf(w, "\nBefore: %s of delay%s.\nAfter:  %s of delay%s.\n",
		short(delayOf(b)), before.waiters(delayOf(b)), short(delayOf(a)), after.waiters(delayOf(a)))
	if before.kind != after.kind {
		fmt.Fprintln(w, "These differ in kind: a restriction profile has gcr's locks alone, and counts spinning too.")
	}
	fmt.Fprint(w, closedLoop)
	unit := "unit of work"
	if work[0] == 0 {
		unit, work = "acquisition", [2]int64{b[acquisitions], a[acquisitions]}
	}
	if work[0] == 0 || work[1] == 0 {
		fmt.Fprintln(w, "These profiles do not both count acquisitions. Give the work done in each, in any unit:\n-work BEFORE,AFTER")
		return
	}
	was, is := ratio(int64(delayOf(b)), work[0]), ratio(int64(delayOf(a)), work[1])
	fmt.Fprintf(w, "\nDelay per %s: %s -> %s", unit, each(int64(delayOf(b)), work[0]), each(int64(delayOf(a)), work[1]))
	if was > 0 {
		fmt.Fprintf(w, " (%+.0f%%)", 100*(is/was-1))
	}
	fmt.Fprintln(w, ".")
}
