// Package paired judges one way of running a program against another, from runs that were made in pairs.
// A machine changes speed more slowly than a pair lasts, so the ratio within a pair is steady.
//
// It is the one rule behind the verdicts of gcrswap and of bench, which is in another module.
package paired

import (
	"math"
	"slices"

	"golang.org/x/perf/benchmath"
)

const (
	confidence = 0.95

	// fewestPairs have their range for an interval, which holds the median 15 times in 16.
	fewestPairs = 5

	// levelWithin is how far an interval may reach for the two ways to be called level.
	levelWithin = 1.05

	// An interval must clear 1 by margin for a gain or a loss. Without that, chance alone would give one
	// in twenty, and more where runs are added until there is a verdict.
	margin = 1.01
)

// A Ratio is the median of the ratios within pairs, and the sign test's 95% interval for it. With under
// five pairs the interval is from 0 to infinity.
type Ratio struct {
	Mid, Low, High float64
	Pairs          int

	// Split says that the earlier and the later half of the pairs do not show the same gain or loss.
	Split bool
}

// Of returns the Ratio of the given ratios, which are in the order that they were measured.
func Of(ratios []float64) Ratio {
	r := Ratio{Pairs: len(ratios), Mid: 1, High: math.Inf(1)}
	if len(ratios) > 0 {
		r.Mid = Median(ratios)
	}
	if len(ratios) < fewestPairs {
		return r
	}
	// The library's interval may leave out one more value at one end than at the other. Leaving out the
	// same number makes the verdict on two ways the same, whichever of them is divided by the other.
	sample := benchmath.NewSample(slices.Clone(ratios), &benchmath.DefaultThresholds)
	s, sorted := benchmath.AssumeNothing.Summary(sample, confidence), sample.Values
	leftOut := 0
	for sorted[leftOut+1] <= s.Lo && sorted[len(sorted)-2-leftOut] >= s.Hi && 2*(leftOut+2) < len(sorted) {
		leftOut++
	}
	r.Low, r.High = sorted[leftOut], sorted[len(sorted)-1-leftOut]
	early, late := Median(ratios[:len(ratios)/2]), Median(ratios[len(ratios)/2:])
	r.Split = min(early, late) <= margin && max(early, late) >= 1/margin
	return r
}

// Median returns the median of one value or more.
func Median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// A Verdict is what a Ratio says, if more is better.
type Verdict string

const (
	Better       Verdict = "better"
	Level        Verdict = "level"
	Worse        Verdict = "worse"
	Inconclusive Verdict = "inconclusive"
)

// Verdict is Level if the interval is within 5% of 1. Otherwise it is Better or Worse if the interval
// clears 1 by 1%, and both halves of the pairs show the effect.
func (r Ratio) Verdict() Verdict {
	switch {
	case r.Low >= 1/levelWithin && r.High <= levelWithin:
		return Level
	case r.Split:
		return Inconclusive
	case r.Low > margin:
		return Better
	case r.High < 1/margin:
		return Worse
	}
	return Inconclusive
}
