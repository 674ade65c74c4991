package spinpark

import (
	"sync/atomic"
	"time"
)

const (
	// A clock is coarse if it moves fewer than leastMoves times in probes readings.
	// Readings take some tens of nanoseconds, so that is a tick of a microsecond or more.
	probes, leastMoves = 512, 8

	// calibration is how long the counter is timed for: a tick of 15.6 ms errs by 6%. Until
	// then its rate is taken to be nominalHz. It is timed again and again, since a suspend may stop
	// one clock and not the other, or reset the counter.
	calibration = 250 * time.Millisecond
)

// A refiner uses the CPU's cycle counter to refine a clock that ticks too seldom to time a turn, as the
// runtime's does on Windows. The zero value is ready.
type refiner struct {
	scale atomic.Pointer[scale]
	count func() int64 // stands in for the CPU's counter in tests
}

// A scale converts cycles to nanoseconds.
type scale struct {
	cycles, nanos, coarse int64 // the counter, the refined clock and the coarse one, at one moment
	perCycle              float64
	timed                 float64 // what the latest calibration gave, which is used if the one before agrees
}

// unrefined is the scale of a clock that is used as it is.
var unrefined scale

// notNeeded reports whether the clock has proved fine enough to be read directly.
func (r *refiner) notNeeded() bool { return !hasCounter || r.scale.Load() == &unrefined }

// Now returns the time in nanoseconds, with the resolution of the counter if read is coarse.
//
//go:norace
func (r *refiner) Now(read func() int64) int64 {
	s := r.scale.Load()
	if s == nil {
		r.scale.CompareAndSwap(nil, r.examine(read))
		s = r.scale.Load()
	}
	if s == &unrefined {
		return read()
	}
	cycles, coarse := r.cycles(), read()
	now := s.nanos + int64(float64(cycles-s.cycles)*s.perCycle)
	if passed := coarse - s.coarse; passed >= int64(calibration) {
		next := &scale{cycles, now, coarse, s.perCycle, float64(passed) / float64(cycles-s.cycles)}
		if s.timed == 0 && cycles > s.cycles || near(next.timed, s.timed) {
			next.perCycle = next.timed
		}
		r.scale.CompareAndSwap(s, next)
	}
	return now
}

func near(a, b float64) bool { return a > b/2 && a < 2*b }

//go:norace
func (r *refiner) examine(read func() int64) *scale {
	moves, last := 0, read()
	for range probes {
		if now := read(); now != last {
			last = now
			moves++
			if moves == leastMoves {
				return &unrefined
			}
		}
	}
	return &scale{cycles: r.cycles(), nanos: last, coarse: last, perCycle: 1e9 / float64(max(nominalHz(), 1))}
}

func (r *refiner) cycles() int64 {
	if r.count != nil {
		return r.count()
	}
	return counter()
}
