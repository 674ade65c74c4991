package results

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"golang.org/x/perf/benchmath"
)

// A Case is one load, run in several ways that are called cells. A round runs each cell once, and is
// over before the machine's speed has changed much. So every ratio is taken within rounds.
type Case struct {
	Cells  []Result // medians; the first is the baseline
	rounds [][]Result
}

// Cases sorts runs into cases, in order of first appearance. A round ends where a cell comes again.
func Cases(runs []Result) (cases []Case) {
	for _, group := range GroupBy(runs, Result.Case) {
		c, seen := Case{Cells: Medians(group)}, map[string]bool{}
		for _, r := range group {
			if len(c.rounds) == 0 || seen[r.Cell()] {
				c.rounds, seen = append(c.rounds, nil), map[string]bool{}
			}
			last := &c.rounds[len(c.rounds)-1]
			*last, seen[r.Cell()] = append(*last, r), true
		}
		cases = append(cases, c)
	}
	return cases
}

// Label returns the parameters that the cells share.
func (c Case) Label() string {
	_, params, _ := strings.Cut(c.Cells[0].Case(), "/")
	return strings.ReplaceAll(params, "/", " ")
}

// Rounds returns how many c has.
func (c Case) Rounds() int { return len(c.rounds) }

// Figure returns the median of a cell's runs.
func (c Case) Figure(cell, unit string) (float64, bool) { return figure(c.Cells, cell, unit) }

func figure(among []Result, cell, unit string) (value float64, ok bool) {
	if i := slices.IndexFunc(among, func(r Result) bool { return r.Cell() == cell }); i >= 0 {
		value, ok = among[i].Metrics[unit]
	}
	return value, ok
}

// Gain compares a cell with the baseline. It is above 1 if the cell is better, also for a time.
func (c Case) Gain(cell, unit string) Ratio {
	if strings.HasSuffix(unit, "-ns") {
		return c.Ratio(c.Cells[0].Cell(), cell, unit)
	}
	return c.Ratio(cell, c.Cells[0].Cell(), unit)
}

// Ratio divides one cell's figure by another's, in each round that has both. A figure under 1 counts as 1.
func (c Case) Ratio(over, under, unit string) Ratio {
	var ratios []float64
	for _, round := range c.rounds {
		a, hasA := figure(round, over, unit)
		if b, hasB := figure(round, under, unit); hasA && hasB {
			ratios = append(ratios, max(a, 1)/max(b, 1))
		}
	}
	r := Ratio{Pairs: len(ratios), Mid: 1, High: math.Inf(1)}
	if len(ratios) == 0 {
		return r
	}
	sample := benchmath.NewSample(ratios, &benchmath.DefaultThresholds)
	s := benchmath.AssumeNothing.Summary(sample, confidence)
	switch r.Mid = s.Center; {
	case strings.HasPrefix(c.Cells[0].Experiment, Simulated):
		r.Low, r.High = r.Mid, r.Mid // the model has no noise
	case r.Pairs >= fewestPairs:
		low, high := sample.Values[0], sample.Values[r.Pairs-1]
		r.Low, r.High = max(s.Lo, low), min(s.Hi, high)
	}
	return r
}

const (
	confidence = 0.95

	// fewestPairs have their range for an interval, which holds the median 15 times in 16.
	fewestPairs = 5

	// levelWithin is how far an interval may reach for two cells to be called level.
	levelWithin = 1.05

	// An interval must clear 1 by margin for a gain or a loss. Without that, chance alone would give one
	// in twenty, and more where a case ends as soon as its interval is narrow.
	margin = 1.01
)

// A Ratio is the median of the ratios within pairs, and the sign test's interval for it. With too few
// pairs that is from 0 to infinity.
type Ratio struct {
	Mid, Low, High float64
	Pairs          int
}

// Within reports whether the interval reaches no further from the median than the given factor.
func (r Ratio) Within(factor float64) bool { return r.High <= r.Mid*factor && r.Mid <= r.Low*factor }

func (r Ratio) String() string {
	if r.Low == r.High || math.IsInf(r.High, 1) {
		return Compact(r.Mid) + "x"
	}
	return fmt.Sprintf("%sx (%s-%s)", Compact(r.Mid), Compact(r.Low), Compact(r.High))
}

// A Verdict is what an interval says of a gain.
type Verdict string

const (
	Better       Verdict = "better"
	Level        Verdict = "level"
	Worse        Verdict = "worse"
	Inconclusive Verdict = "inconclusive"
)

// Verdicts lists them all.
var Verdicts = []Verdict{Better, Level, Worse, Inconclusive}

func (r Ratio) Verdict() Verdict {
	switch {
	case r.Low >= 1/levelWithin && r.High <= levelWithin:
		return Level
	case r.Low > margin:
		return Better
	case r.High < 1/margin:
		return Worse
	}
	return Inconclusive
}
