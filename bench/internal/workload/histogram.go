package workload

import (
	"math"
	"sync/atomic"
)

// A histogram counts times, to within about 2%.
type histogram [64 * perOctave]atomic.Int64

const perOctave = 16

func (h *histogram) add(ns int64) { h[int(perOctave*math.Log2(float64(max(ns, 1))))].Add(1) }

func (h *histogram) clear() {
	for i := range h {
		h[i].Store(0)
	}
}

// quantile returns 0 if h is empty.
func (h *histogram) quantile(q float64) float64 {
	var total, below int64
	for i := range h {
		total += h[i].Load()
	}
	for i := range h {
		if below += h[i].Load(); float64(below) > q*float64(total) {
			return math.Exp2((float64(i) + 0.5) / perOctave)
		}
	}
	return 0
}
