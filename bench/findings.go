package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

// A finding is what the runs of one case show.
type finding struct {
	label, unit string
	sync, gcr   float64 // medians
	gain        results.Ratio
}

// newFinding takes rounds of sync and gcr.
func newFinding(label, unit string, runs []results.Result) finding {
	c := results.Cases(runs)[0]
	return finding{label, unit, c.Cells[0].Metrics[unit], c.Cells[1].Metrics[unit], gainOf(c, unit)}
}

// gainOf compares the second cell with the first.
func gainOf(c results.Case, unit string) results.Ratio { return c.Gain(c.Cells[1].Cell(), unit) }

func printFindings(w io.Writer, findings []finding) {
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(tw, "\tsync\tgcr\tgain (95% interval)\tpairs\tgcr is")
	for _, f := range findings {
		format := results.Duration
		if f.unit == workload.Throughput {
			format = func(v float64) string { return results.Compact(v) + "/s" }
		}
		fmt.Fprintf(tw, "%s\t%s\t%s\t%v\t%d\t%s\n", f.label, format(f.sync), format(f.gcr), f.gain, f.gain.Pairs, f.gain.Verdict())
	}
	tw.Flush()
}

// conclude says where gcr wins, where it loses, and where it is level.
func conclude(findings []finding) string {
	with := map[results.Verdict][]string{}
	for _, f := range slices.SortedStableFunc(slices.Values(findings), func(a, b finding) int { return cmp.Compare(b.gain.Mid, a.gain.Mid) }) {
		verdict := f.gain.Verdict()
		with[verdict] = append(with[verdict], fmt.Sprintf("%s (%sx)", strings.TrimSuffix(f.label, " (99%)"), results.Compact(f.gain.Mid)))
	}
	sentences := []string{"On this machine gcr wins no case.", "It loses none."}
	if wins := with[results.Better]; wins != nil {
		sentences[0] = fmt.Sprintf("On this machine gcr wins %d of %d cases, most clearly on %s.", len(wins), len(findings), wins[0])
	}
	if losses := with[results.Worse]; losses != nil {
		sentences[1] = "It loses on " + strings.Join(losses, " and on ") + "."
	}
	if n := len(with[results.Level]); n > 0 {
		sentences = append(sentences, fmt.Sprintf("It is within 5%% of sync in %d.", n))
	}
	if n := len(with[results.Inconclusive]); n > 0 {
		sentences = append(sentences, fmt.Sprintf("The machine was too noisy to decide %d; a longer -budget adds pairs.", n))
	}
	return strings.Join(sentences, "\n")
}
