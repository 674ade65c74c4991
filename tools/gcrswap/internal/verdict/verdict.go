// Package verdict says whether one build of a program is faster than another, from runs that took turns.
package verdict

import (
	"math"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/paired"
	"golang.org/x/perf/benchfmt"
)

// A Word is a verdict.
type Word string

const (
	Faster       Word = "faster"
	Slower       Word = "slower"
	Level        Word = "level"
	Inconclusive Word = "inconclusive"
	Varies       Word = "depends on the machine"
	Changed      Word = "changed" // in a unit of unknown direction
	Unaffected   Word = "not affected"
	Missing      Word = "not in every run"
)

// FewestRuns is the least for which a median has a 95% interval.
const FewestRuns = 6

// The builds of a Round. The control is the plain build with its code in another order, so it
// shows what chance and layout do by themselves.
const (
	Plain = iota
	Swapped
	Control
	Builds
)

// A Round is one run of each build, made one after the other.
type Round [Builds]Run

// A Figure is the verdict on one unit of one benchmark.
type Figure struct {
	Unit string `json:"unit,omitempty"`
	Word Word   `json:"verdict"`
	Comparison
	Low     float64 `json:"low,omitzero"` // the 95% interval of Ratio
	High    float64 `json:"high,omitzero"`
	Control float64 `json:"control,omitzero"` // the Ratio of the control

	// States has the rounds in which the plain build's figure was low, and those in which it was high.
	// It is nil unless the machine drifted between two such states.
	States []Comparison `json:"states,omitempty"`
}

// A Comparison sums up some rounds.
type Comparison struct {
	Runs    int     `json:"runs,omitzero"`
	Plain   float64 `json:"plain,omitzero"` // the median
	Swapped float64 `json:"swapped,omitzero"`
	Ratio   float64 `json:"ratio,omitzero"` // swapped over plain: the median of the ratios within rounds
}

// A Line is the verdict on one benchmark, which is that on its first figure.
type Line struct {
	Name string `json:"benchmark"`
	Figure
	Others    []Figure  `json:"others,omitempty"`
	Benchmark Benchmark `json:"-"`
}

// A Benchmark is a package, and a name as in a result.
type Benchmark struct{ Package, Name string }

func benchmarkOf(r *benchfmt.Result) Benchmark { return Benchmark{r.GetConfig("pkg"), r.Name.String()} }

// Benchmarks returns those that have a result in run, in order.
func (run Run) Benchmarks() (all []Benchmark) {
	seen := map[Benchmark]bool{}
	for _, result := range run {
		if b := benchmarkOf(result); !seen[b] {
			all, seen[b] = append(all, b), true
		}
	}
	return all
}

// Judge returns a line for each benchmark of the first full rounds, and then for each unaffected one.
// Later rounds may have only some benchmarks.
func (r *Reader) Judge(rounds []Round, full int, unaffected []Benchmark) (lines []Line) {
	var all Run
	for _, round := range rounds[:full] {
		all = slices.Concat(all, round[Plain], round[Swapped])
	}
	for _, b := range all.Benchmarks() {
		if slices.Contains(unaffected, b) {
			continue // another package has an affected one of the same name
		}
		var figures []Figure
		for _, value := range all[slices.IndexFunc(all, b.made)].Values {
			f := Figure{Unit: value.Unit, Word: Missing}
			if samples := b.samples(rounds, f.Unit, full); samples != nil {
				f.judge(samples, r.better(f.Unit))
			}
			figures = append(figures, f)
		}
		lines = append(lines, Line{b.Name, figures[0], figures[1:], b})
	}
	for _, b := range unaffected {
		lines = append(lines, Line{Name: b.Name, Figure: Figure{Word: Unaffected}, Benchmark: b})
	}
	if slices.ContainsFunc(lines, func(l Line) bool { return l.Benchmark.Package != lines[0].Benchmark.Package }) {
		for i, l := range lines {
			lines[i].Name = path.Base(l.Benchmark.Package) + "." + l.Name
		}
	}
	return lines
}

func (b Benchmark) made(r *benchfmt.Result) bool { return benchmarkOf(r) == b }

// A sample is one figure from each build of a round.
type sample [Builds]float64

// samples returns b's figures in the rounds that have them all, or nil if one of the full rounds lacks any.
func (b Benchmark) samples(rounds []Round, unit string, full int) (samples []sample) {
	for i, round := range rounds {
		s := sample{b.value(round[Plain], unit), b.value(round[Swapped], unit), b.value(round[Control], unit)}
		if !slices.ContainsFunc(s[:], math.IsNaN) {
			samples = append(samples, s)
		} else if i < full {
			return nil
		}
	}
	return samples
}

// value averages repeats. It is NaN if there is none.
func (b Benchmark) value(run Run, unit string) float64 {
	var sum, n float64
	for _, r := range run {
		if v, ok := r.Value(unit); ok && b.made(r) && v >= 0 && !math.IsInf(v, 0) {
			sum, n = sum+v, n+1
		}
	}
	return sum / n
}

// ratioOf compares two builds within each round.
func ratioOf(samples []sample, over, under int) paired.Ratio {
	var ratios []float64
	for _, s := range samples {
		ratios = append(ratios, max(s[over], 1e-30)/max(s[under], 1e-30))
	}
	return paired.Of(ratios)
}

func medianOf(samples []sample, build int) float64 {
	var values []float64
	for _, s := range samples {
		values = append(values, s[build])
	}
	return paired.Median(values)
}

func compare(samples []sample) Comparison {
	return Comparison{len(samples), medianOf(samples, Plain), medianOf(samples, Swapped), ratioOf(samples, Swapped, Plain).Mid}
}

func (f *Figure) judge(samples []sample, better Direction) {
	change := ratioOf(samples, Swapped, Plain)
	f.Comparison, f.Low, f.High = compare(samples), change.Low, change.High
	f.Control, f.States = ratioOf(samples, Control, Plain).Mid, statesOf(samples)

	// A change must show against the control too, and be at least twice what the control shows by itself.
	verdict := change.Verdict()
	beyondControl := ratioOf(samples, Swapped, Control).Verdict() == verdict && math.Log(f.Control)/math.Log(f.Ratio) < 0.5
	switch {
	case verdict == paired.Level:
		f.Word = Level
	case disagree(samples):
		f.Word = Varies
	case verdict == paired.Inconclusive || !beyondControl:
		f.Word = Inconclusive
	case better == Unknown:
		f.Word = Changed
	case f.Ratio > 1 == (better == Higher):
		f.Word = Faster
	default:
		f.Word = Slower
	}
}

// With returns the lines that have the given verdict.
func With(lines []Line, word Word) []Line {
	return slices.DeleteFunc(slices.Clone(lines), func(l Line) bool { return l.Word != word })
}

// Has reports whether any line has the given verdict.
func Has(lines []Line, word Word) bool { return len(With(lines, word)) > 0 }

// BenchmarksOf returns the benchmark of each line.
func BenchmarksOf(lines []Line) (benchmarks []Benchmark) {
	for _, l := range lines {
		benchmarks = append(benchmarks, l.Benchmark)
	}
	return benchmarks
}

// Pattern returns the value of go test's -bench that runs the given benchmarks.
func Pattern(benchmarks ...Benchmark) string {
	var alternatives []string
	for _, b := range benchmarks {
		// A number at the end may be GOMAXPROCS, or part of the name.
		name := "Benchmark" + b.Name
		levels := strings.Split(regexp.QuoteMeta(withoutProcs(name)), "/")
		if suffix := procsSuffix.FindString(name); suffix != "" {
			levels[len(levels)-1] += "(" + suffix + ")?"
		}
		alternatives = append(alternatives, "^"+strings.Join(levels, "$/^")+"$")
	}
	return strings.Join(alternatives, "|")
}
