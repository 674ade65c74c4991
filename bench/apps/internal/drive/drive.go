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

	waits = flag.Bool("waits", false, "time every operation, and report the longest too")
)

const (
	warming = iota
	measuring
	stopping
)

// Run calls op in a loop with random numbers, and prints the metrics as JSON. If timed
// or -waits is set, they include percentiles of the time from the end of one call to the end of the next.
func Run(timed bool, op func(random uint64)) {
	var phase atomic.Int32
	var wg sync.WaitGroup
	counts, durations := make([]int, *Goroutines), make([][]time.Duration, *Goroutines)
	launched := time.Now()
	for i := range counts {
		wg.Go(func() { counts[i], durations[i] = loop(&phase, launched, uint64(i), timed || *waits, op) })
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
		if *waits {
			metrics["max-wait-ns"] = float64(all[len(all)-1])
		}
	}
	Check(json.NewEncoder(os.Stdout).Encode(metrics))
}

func loop(phase *atomic.Int32, began time.Time, seed uint64, timed bool, op func(uint64)) (count int, durations []time.Duration) {
	var random rand.PCG
	random.Seed(seed, 0)
	// Even a goroutine that first runs after the end makes one call, so that its wait is seen.
	for now := int32(warming); now != stopping; {
		op(random.Uint64())
		now = phase.Load()
		if now == measuring {
			count++
		}
		if timed {
			ended := time.Now()
			if now != warming {
				durations = append(durations, ended.Sub(began))
			}
			began = ended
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
