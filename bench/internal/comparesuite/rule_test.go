package main

import (
	"math"
	"testing"
)

func TestFisherGivesKnownChances(t *testing.T) {
	for _, c := range []struct {
		plain, swapped, n int
		want              float64
	}{
		{0, 4, 4, 1.0 / 70}, // Fisher's own example, of eight cups of tea
		{1, 3, 4, 17.0 / 70},
		{0, 0, 20, 1},
		{20, 20, 20, 1},
		{5, 0, 20, 1},
		{0, 1, 20, 0.5},
	} {
		if got := fisher(c.plain, c.swapped, c.n); math.Abs(got-c.want) > 1e-12 {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestSevenFailuresAgainstNoneAreTheFewestThatCount(t *testing.T) {
	for swapped := range reruns + 1 {
		if got := (failures{swappedSuite: 1, swappedReruns: swapped}).worse(); got != (swapped >= 7) {
			t.Errorf("%d failures against none: got %v", swapped, got)
		}
	}
}
