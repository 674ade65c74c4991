// Package verdict says whether one build of a program is faster than another, from runs
// of the two that took turns.
package verdict

import (
	"math"
	"path"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/perf/benchfmt"
	"golang.org/x/perf/benchmath"
)

// A Word is a verdict.
type Word string

const (
	Faster       Word = "faster"
	Slower       Word = "slower"
	Level        Word = "level"
	Inconclusive Word = "inconclusive"
	Changed      Word = "changed" // in a unit of unknown direction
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

	// levelWithin is how far the interval may reach for two builds to be called level.
	levelWithin = 0.05
)

// A Figure is the verdict on one unit of one benchmark.
type Figure struct {
	Unit           string
	Plain, Swapped float64 // medians
	Low, High      float64 // the interval of Ratio
	Word           Word
}

// Ratio is that of the two medians, so that it cannot disagree with them.
func (f Figure) Ratio() float64 { return ratio(f.Swapped, f.Plain) }

func ratio(a, b float64) float64 { return max(a, 1e-30) / max(b, 1e-30) }

// A Line is the verdict on one benchmark, which is that on its first figure.
type Line struct {
	Name string
	Figure
	Others    []Figure
	benchmark benchmark
}

type benchmark struct{ pkg, name string }

func benchmarkOf(r *benchfmt.Result) benchmark { return benchmark{r.GetConfig("pkg"), r.Name.String()} }

// Judge returns a line for each benchmark of the first rounds. plain[i] and swapped[i] ran one after
// the other. Later rounds may have only some benchmarks.
func (r *Reader) Judge(plain, swapped []Run, rounds int) (lines []Line) {
	all := slices.Concat(slices.Concat(plain[:rounds]...), slices.Concat(swapped[:rounds]...))
	several := slices.ContainsFunc(all, func(r *benchfmt.Result) bool { return r.GetConfig("pkg") != all[0].GetConfig("pkg") })
	seen := map[benchmark]bool{}
	for _, result := range all {
		b := benchmarkOf(result)
		if seen[b] {
			continue
		}
		seen[b] = true
		line := Line{Name: b.name, benchmark: b}
		if several {
			line.Name = path.Base(b.pkg) + "." + b.name
		}
		for i, value := range result.Values {
			f := Figure{Unit: value.Unit, Word: Missing}
			if before, after := b.pairs(plain, swapped, f.Unit, rounds); before != nil {
				f.judge(before, after, r.better(f.Unit))
			}
			if i == 0 {
				line.Figure = f
			} else {
				line.Others = append(line.Others, f)
			}
		}
		lines = append(lines, line)
	}
	return lines
}

// pairs returns b's figures in the rounds that have both, or nil if one of the first lacks either.
func (b benchmark) pairs(plain, swapped []Run, unit string, first int) (before, after []float64) {
	for i := range plain {
		if x, y := b.value(plain[i], unit), b.value(swapped[i], unit); !math.IsNaN(x + y) {
			before, after = append(before, x), append(after, y)
		} else if i < first {
			return nil, nil
		}
	}
	return before, after
}

// value averages repeats. It is NaN if there is none.
func (b benchmark) value(run Run, unit string) float64 {
	var sum, n float64
	for _, r := range run {
		if v, ok := r.Value(unit); ok && benchmarkOf(r) == b && v >= 0 && !math.IsInf(v, 0) {
			sum, n = sum+v, n+1
		}
	}
	return sum / n
}

func (f *Figure) judge(plain, swapped []float64, better Direction) {
	var ratios []float64
	for i := range plain {
		ratios = append(ratios, ratio(swapped[i], plain[i]))
	}
	sample := func(values []float64) *benchmath.Sample {
		return benchmath.NewSample(values, &benchmath.DefaultThresholds)
	}
	summary := func(values []float64) benchmath.Summary { return benchmath.AssumeNothing.Summary(sample(values), 0.95) }
	f.Plain, f.Swapped = summary(plain).Center, summary(swapped).Center
	paired := summary(ratios)
	f.Low, f.High = min(paired.Lo, f.Ratio()), max(paired.Hi, f.Ratio())
	p := benchmath.AssumeNothing.Compare(sample(plain), sample(swapped)).P
	switch differs := p < alpha && (f.Low > 1 || f.High < 1) && math.Abs(f.Ratio()-1) >= smallestChange; {
	case !differs && f.Low >= 1-levelWithin && f.High <= 1+levelWithin:
		f.Word = Level
	case !differs:
		f.Word = Inconclusive
	case better == Unknown:
		f.Word = Changed
	case f.Ratio() > 1 == (better == Higher):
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

// Pattern returns the value of go test's -bench that runs the given lines' benchmarks.
func Pattern(lines []Line) string {
	var alternatives []string
	for _, l := range lines {
		// A number at the end may be GOMAXPROCS, or part of the name.
		name := "Benchmark" + l.benchmark.name
		levels := strings.Split(regexp.QuoteMeta(withoutProcs(name)), "/")
		if suffix := procsSuffix.FindString(name); suffix != "" {
			levels[len(levels)-1] += "(" + suffix + ")?"
		}
		alternatives = append(alternatives, "^"+strings.Join(levels, "$/^")+"$")
	}
	return strings.Join(alternatives, "|")
}
