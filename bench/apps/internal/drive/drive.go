// Package drive runs an application's operation on many goroutines for a fixed time.
// It imports nothing of gcrlock, so that a plain build has none of it.
package drive

import (
	"encoding/json"
	"flag"
	"log"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

var (
	// Goroutines and Time are flags.
	Goroutines = flag.Int("goroutines", 1, "number of goroutines")
	Time       = flag.Duration("time", time.Second, "time to measure for, after a third as long to warm up")
)

const (
	warming = iota
	measuring
	stopping
)

// Run calls op in a loop with random numbers, and prints the metrics as JSON. If timed
// is set they include percentiles of op's duration.
func Run(timed bool, op func(random uint64)) {
	var phase atomic.Int32
	var wg sync.WaitGroup
	counts, durations := make([]int, *Goroutines), make([][]time.Duration, *Goroutines)
	for i := range counts {
		wg.Go(func() { counts[i], durations[i] = loop(&phase, uint64(i), timed, op) })
	}
	time.Sleep(*Time / 3)
	start := time.Now()
	phase.Store(measuring)
	time.Sleep(*Time)
	phase.Store(stopping)
	elapsed := time.Since(start)
	wg.Wait()

	metrics := map[string]float64{}
	for _, n := range counts {
		metrics["ops/s"] += float64(n) / elapsed.Seconds()
	}
	if all := slices.Concat(durations...); len(all) > 0 {
		slices.Sort(all)
		for unit, perMille := range map[string]int{"p50-ns": 500, "p99-ns": 990, "p99.9-ns": 999} {
			metrics[unit] = float64(all[len(all)*perMille/1000])
		}
	}
	Check(json.NewEncoder(os.Stdout).Encode(metrics))
}

func loop(phase *atomic.Int32, seed uint64, timed bool, op func(uint64)) (count int, durations []time.Duration) {
	var random rand.PCG
	random.Seed(seed, 0)
	for now := phase.Load(); now != stopping; now = phase.Load() {
		if timed && now == measuring {
			start := time.Now()
			op(random.Uint64())
			durations = append(durations, time.Since(start))
		} else {
			op(random.Uint64())
		}
		if now == measuring {
			count++
		}
	}
	return count, durations
}

// Check ends the program if err is not nil.
func Check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
