package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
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
	gain        float64 // above 1 if gcr is better
	noise       float64 // a factor by which gain could be out
}

// leastNoise is what a few runs that happen to agree cannot rule out.
const leastNoise = 1.05

// ratioOf divides a figure of the second of two results by the first's. A missing one counts as 1.
func ratioOf(pair []results.Result, unit string) float64 {
	return max(pair[1].Metrics[unit], 1) / max(pair[0].Metrics[unit], 1)
}

// newFinding takes runs of sync and gcr in turn.
func newFinding(label, unit string, runs []results.Result) finding {
	cells := results.Medians(runs)
	f := finding{label: label, unit: unit, sync: cells[0].Metrics[unit], gcr: cells[1].Metrics[unit]}
	ratio := ratioOf(cells, unit)
	var strays []float64
	for pair := range slices.Chunk(runs, 2) {
		strays = append(strays, math.Abs(math.Log(ratioOf(pair, unit)/ratio)))
	}
	slices.Sort(strays)
	if f.gain, f.noise = ratio, max(math.Exp(1.5*strays[len(strays)/2]), leastNoise); unit != workload.Throughput {
		f.gain = 1 / ratio
	}
	return f
}

func (f finding) wins() bool  { return f.gain > f.noise }
func (f finding) loses() bool { return 1/f.gain > f.noise }

func printFindings(w io.Writer, findings []finding) {
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(tw, "\tsync\tgcr\tgcr is\tnoise")
	for _, f := range findings {
		format, verdict := results.Duration, "level"
		if f.unit == workload.Throughput {
			format = func(v float64) string { return results.Compact(v) + "/s" }
		}
		if f.wins() {
			verdict = results.Compact(f.gain) + "x, better"
		} else if f.loses() {
			verdict = results.Compact(f.gain) + "x, worse"
		}
		fmt.Fprintf(tw, "%s\t%s\t%s\t%s\t%.0f%%\n", f.label, format(f.sync), format(f.gcr), verdict, 100*(f.noise-1))
	}
	tw.Flush()
}

// conclude says where gcr wins, where it loses, and where it is level.
func conclude(findings []finding) string {
	findings = slices.SortedStableFunc(slices.Values(findings), func(a, b finding) int { return cmp.Compare(b.gain, a.gain) })
	var wins, losses []string
	for _, f := range findings {
		text := fmt.Sprintf("%s (%sx)", strings.TrimSuffix(f.label, " (99%)"), results.Compact(f.gain))
		if f.wins() {
			wins = append(wins, text)
		} else if f.loses() {
			losses = append(losses, text)
		}
	}
	sentences := []string{"On this machine gcr wins no case.", "It loses none."}
	if wins != nil {
		sentences[0] = fmt.Sprintf("On this machine gcr wins %d of %d cases, most clearly on %s.", len(wins), len(findings), wins[0])
	}
	if losses != nil {
		sentences[1] = "It loses on " + strings.Join(losses, " and on ") + "."
	}
	if level := len(findings) - len(wins) - len(losses); level > 0 {
		sentences = append(sentences, fmt.Sprintf("In the other %d, any difference is within the noise.", level))
	}
	return strings.Join(sentences, "\n")
}
