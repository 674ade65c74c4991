package workload

import (
	"runtime"
	"sync/atomic"
	"time"
)

// next returns a pseudo-random number.
func (w *worker) next() uint64 {
	w.work(1)
	return w.random
}

// work keeps the CPU busy for the given steps of a xorshift generator.
func (w *worker) work(steps int) {
	x := w.random
	for range steps {
		x ^= x << 13
		x ^= x >> 7
		x ^= x << 17
	}
	w.random = x
}

func (s Spec) steps(d time.Duration) int { return int(float64(d)*s.StepsPerNs + 0.5) }

// Calibrate returns how many steps of work take a nanosecond.
func Calibrate() float64 {
	const steps = 1 << 20
	w, best := &newWorkers(1)[0], time.Hour
	for range 9 {
		start := time.Now()
		w.work(steps)
		best = min(best, time.Since(start))
	}
	return steps / float64(max(best, 1))
}

// CoreLatency returns the time that a cache line takes to go from one running
// goroutine to another, or 0 if two cannot run at once.
func CoreLatency() time.Duration {
	if min(runtime.NumCPU(), runtime.GOMAXPROCS(0)) < 2 {
		return 0
	}
	const batches, trips = 21, 500
	var ball atomic.Int64
	bounce := func(from, to int64) {
		for turn := from; turn < to; turn += 2 {
			for spins := 1; ball.Load() != turn; spins++ {
				if spins%(1<<16) == 0 {
					runtime.Gosched()
				}
			}
			ball.Store(turn + 1)
		}
	}
	go bounce(1, 2*batches*trips)
	var times []time.Duration
	for batch := range int64(batches) {
		start := time.Now()
		bounce(2*batch*trips, 2*(batch+1)*trips)
		times = append(times, time.Since(start)/(2*trips))
	}
	return median(times)
}
