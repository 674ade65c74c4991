package paired

import (
	"slices"
	"testing"
)

func TestVerdicts(t *testing.T) {
	same := func(ratio float64, n int) []float64 { return slices.Repeat([]float64{ratio}, n) }
	for name, c := range map[string]struct {
		ratios []float64
		want   Verdict
	}{
		"no pairs":              {nil, Inconclusive},
		"too few":               {same(2, 4), Inconclusive},
		"a gain":                {same(2, 5), Better},
		"a loss":                {same(0.9, 10), Worse},
		"too small to matter":   {same(0.96, 10), Level},
		"one stray in ten":      {append(same(2, 9), 0.5), Better},
		"two strays in ten":     {append(same(2, 8), 0.5, 0.5), Inconclusive},
		"a gain that goes away": {slices.Concat(same(2, 70), same(1, 30)), Inconclusive},
	} {
		if got := Of(c.ratios); got.Verdict() != c.want {
			t.Errorf("%s: %+v is %s", name, got, got.Verdict())
		}
	}
}

func TestIntervalIsTheSameEitherWayUp(t *testing.T) {
	for n := 5; n <= 40; n++ {
		var ratios, inverses []float64
		for i := range n {
			ratios, inverses = append(ratios, float64(1+i)), append(inverses, 1/float64(1+i))
		}
		if a, b := Of(ratios), Of(inverses); b.Low != 1/a.High || b.High != 1/a.Low || n == 10 && a.Low != 2 {
			t.Errorf("%+v and %+v", a, b)
		}
	}
}
