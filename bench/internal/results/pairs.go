package results

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/paired"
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
	r := Ratio(paired.Of(ratios))
	if r.Pairs > 0 && strings.HasPrefix(c.Cells[0].Experiment, Simulated) {
		r.Low, r.High = r.Mid, r.Mid // the model has no noise
	}
	return r
}

// A Ratio is the median of the ratios within pairs, and its interval.
type Ratio paired.Ratio

// Within reports whether the interval reaches no further from the median than the given factor.
func (r Ratio) Within(factor float64) bool { return r.High <= r.Mid*factor && r.Mid <= r.Low*factor }

func (r Ratio) String() string {
	if r.Low == r.High || math.IsInf(r.High, 1) {
		return Compact(r.Mid) + "x"
	}
	return fmt.Sprintf("%sx (%s-%s)", Compact(r.Mid), Compact(r.Low), Compact(r.High))
}

// A Verdict is what an interval says of a gain.
type Verdict = paired.Verdict

const (
	Better       = paired.Better
	Level        = paired.Level
	Worse        = paired.Worse
	Inconclusive = paired.Inconclusive
)

// Verdicts lists them all.
var Verdicts = []Verdict{Better, Level, Worse, Inconclusive}

func (r Ratio) Verdict() Verdict { return paired.Ratio(r).Verdict() }
