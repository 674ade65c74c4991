package verdict

import (
	"math"
	"slices"
)

// A shared or virtual machine can change state by the minute: the price of moving a cache line, for
// one, can double. A swap may win in one state and not in the other.

// Drift is the factor by which the plain build's figure must move for the machine to count as changed.
const Drift = 1.25

// split returns the rounds in which the plain build's figure was low, and those in which it was
// high. Both are nil unless the machine drifted. A round counts only if the plain build and the control
// agree on its state, so a stray run is no drift.
func split(samples []sample) (low, high []sample) {
	var levels []float64
	for _, s := range samples {
		levels = append(levels, math.Sqrt(s[Plain]*s[Control]))
	}
	slices.Sort(levels)
	border := math.Sqrt(levels[1] * levels[len(levels)-2])
	for _, s := range samples {
		switch {
		case max(s[Plain], s[Control]) < border:
			low = append(low, s)
		case min(s[Plain], s[Control]) > border:
			high = append(high, s)
		}
	}
	if len(low) < 2 || len(high) < 2 || medianOf(high, Plain) < Drift*medianOf(low, Plain) {
		return nil, nil
	}
	return low, high
}

func statesOf(samples []sample) []Comparison {
	low, high := split(samples)
	if low == nil {
		return nil
	}
	return []Comparison{compare(low), compare(high)}
}

// disagree reports whether the swap has a clear effect in one state of the machine, and next to none
// or the opposite in the other.
func disagree(samples []sample) bool {
	low, high := split(samples)
	if low == nil {
		return false
	}
	a, b := math.Log(compare(low).Ratio), math.Log(compare(high).Ratio)
	if math.Abs(a) < math.Abs(b) {
		a, b, low = b, a, high
	}
	// Noise alone can part two small groups, so the effect must also be in nearly every round of its state.
	strays := 0
	for _, s := range low {
		if math.Log(s[Swapped]/s[Plain])/a < 0.5 || math.Log(s[Swapped]/s[Control])/a < 0.5 {
			strays++
		}
	}
	return strays <= len(low)/5 && math.Abs(a) >= math.Log(Drift) && b/a < 0.25
}
