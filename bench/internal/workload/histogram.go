package workload

import (
	"math"
	"sync/atomic"
)

// A histogram counts times, to within about 3%.
type histogram [64 << octaveBits]atomic.Int64

// A time's bucket is the top of its float64 form: the exponent, and octaveBits of the fraction.
const (
	octaveBits  = 4
	bucketShift = 52 - octaveBits
	firstBucket = 1023 << octaveBits // that of 1 ns
)

func (h *histogram) add(ns int64) {
	h[math.Float64bits(float64(max(ns, 1)))>>bucketShift-firstBucket].Add(1)
}

func (h *histogram) merge(other *histogram) {
	for i := range h {
		if n := other[i].Load(); n != 0 {
			h[i].Add(n)
		}
	}
}

func (h *histogram) clear() {
	for i := range h {
		h[i].Store(0)
	}
}

// quantile returns 0 if h is empty. A q of 1 gives the longest time.
func (h *histogram) quantile(q float64) float64 {
	var total, below int64
	for i := range h {
		total += h[i].Load()
	}
	for i := range h {
		below += h[i].Load()
		if below > 0 && float64(below) >= q*float64(total) {
			return math.Float64frombits(uint64(i+firstBucket)<<bucketShift | 1<<(bucketShift-1))
		}
	}
	return 0
}
