// Package verdict says whether one build of a program is faster than another, from runs
// of the two that took turns.
package verdict

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"path"
	"slices"
	"strings"
	"text/tabwriter"

	"golang.org/x/perf/benchfmt"
	"golang.org/x/perf/benchmath"
	"golang.org/x/perf/benchunit"
)

// A Run is the benchmark results that one run printed.
type Run []*benchfmt.Result

// Parse passes over all lines that are not results.
func Parse(output []byte) (run Run) {
	for reader := benchfmt.NewReader(bytes.NewReader(output), ""); reader.Scan(); {
		if r, ok := reader.Result().(*benchfmt.Result); ok && len(r.Values) > 0 {
			run = append(run, r.Clone())
		}
	}
	return run
}

// Save writes runs as results of the named build.
func Save(w *benchfmt.Writer, build string, runs []Run) error {
	for _, r := range slices.Concat(runs...) {
		r = r.Clone()
		r.SetConfig("build", build)
		i, _ := r.ConfigIndex("build")
		r.Config[i].File = true
		if err := w.Write(r); err != nil {
			return err
		}
	}
	return nil
}

// A Word is a verdict.
type Word string

const (
	Faster       Word = "faster"
	Slower       Word = "slower"
	NoDifference Word = "no difference"
	Missing      Word = "not in every run"
)

const (
	// FewestRuns is the least for which a median has a 95% interval.
	FewestRuns = 6

	// A difference must pass three tests, which together call chance a difference about
	// once in a hundred: the interval of the change excludes zero, the two sets of runs
	// differ at this level, and the change is large enough to act on.
	alpha          = 0.02
	smallestChange = 0.02
)

// A Line is the verdict on one benchmark.
type Line struct {
	Name, Unit     string
	Plain, Swapped float64           // medians
	Ratio          benchmath.Summary // of swapped to plain, over the pairs of runs
	Word           Word
}

type benchmark struct{ pkg, name string }

func benchmarkOf(r *benchfmt.Result) benchmark { return benchmark{r.GetConfig("pkg"), r.Name.String()} }

// Judge returns a line for each benchmark. plain[i] and swapped[i] ran one after the other.
func Judge(plain, swapped []Run) (lines []Line) {
	all := slices.Concat(slices.Concat(plain...), slices.Concat(swapped...))
	several := slices.ContainsFunc(all, func(r *benchfmt.Result) bool { return r.GetConfig("pkg") != all[0].GetConfig("pkg") })
	seen := map[benchmark]bool{}
	for _, r := range all {
		b := benchmarkOf(r)
		if seen[b] {
			continue
		}
		seen[b] = true
		line := Line{Name: b.name, Unit: r.Values[0].Unit, Word: Missing}
		if several {
			line.Name = path.Base(b.pkg) + "." + b.name
		}
		if before, after := b.values(plain, line.Unit), b.values(swapped, line.Unit); before != nil && after != nil {
			line.judge(before, after)
		}
		lines = append(lines, line)
	}
	return lines
}

// values returns b's figure in each run, or nil if one lacks it. Repeats are averaged.
func (b benchmark) values(runs []Run, unit string) (values []float64) {
	for _, run := range runs {
		var sum, n float64
		for _, r := range run {
			if v, ok := r.Value(unit); ok && benchmarkOf(r) == b && v >= 0 && !math.IsInf(v, 0) {
				sum, n = sum+v, n+1
			}
		}
		if n == 0 {
			return nil
		}
		values = append(values, sum/n)
	}
	return values
}

func (l *Line) judge(plain, swapped []float64) {
	var ratios []float64
	for i := range plain {
		ratios = append(ratios, max(swapped[i], 1e-30)/max(plain[i], 1e-30))
	}
	sample := func(values []float64) *benchmath.Sample {
		return benchmath.NewSample(values, &benchmath.DefaultThresholds)
	}
	summary := func(values []float64) benchmath.Summary { return benchmath.AssumeNothing.Summary(sample(values), 0.95) }
	l.Plain, l.Swapped, l.Ratio = summary(plain).Center, summary(swapped).Center, summary(ratios)
	switch p := benchmath.AssumeNothing.Compare(sample(plain), sample(swapped)).P; {
	case p >= alpha || l.Ratio.Lo <= 1 && 1 <= l.Ratio.Hi || math.Abs(l.Ratio.Center-1) < smallestChange:
		l.Word = NoDifference
	case l.Ratio.Center > 1 == isRate(l.Unit):
		l.Word = Faster
	default:
		l.Word = Slower
	}
}

// isRate reports whether more of a unit is better.
func isRate(unit string) bool {
	return slices.ContainsFunc([]string{"/s", "/sec", "rps", "qps"}, func(end string) bool { return strings.HasSuffix(strings.ToLower(unit), end) })
}

// Won reports whether some benchmark is faster and none slower.
func Won(lines []Line) bool { return Has(lines, Faster) && !Has(lines, Slower) }

// Has reports whether any line has the given verdict.
func Has(lines []Line, word Word) bool {
	return slices.ContainsFunc(lines, func(l Line) bool { return l.Word == word })
}

// Print writes lines as a table.
func Print(w io.Writer, lines []Line) error {
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(tw, "benchmark\tplain\tswapped\tchange (95% interval)\tverdict")
	for _, l := range lines {
		if l.Word == Missing {
			fmt.Fprintf(tw, "%s\t\t\t\t%s\n", l.Name, l.Word)
			continue
		}
		fmt.Fprintf(tw, "%s\t%s\t%s\t%+.1f%% (%+.1f%% to %+.1f%%)\t%s\n", l.Name, figure(l.Plain, l.Unit), figure(l.Swapped, l.Unit),
			100*(l.Ratio.Center-1), 100*(l.Ratio.Lo-1), 100*(l.Ratio.Hi-1), l.Word)
	}
	return tw.Flush()
}

func figure(v float64, unit string) string {
	scaled := benchunit.Scale(v, benchunit.ClassOf(unit))
	if rest, ok := strings.CutPrefix(unit, "sec"); ok {
		return scaled + "s" + rest
	}
	return scaled + " " + unit
}
