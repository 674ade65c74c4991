//go:build gcrcheck

// Simulator runs the model.Scenario in its argument and prints the Outcome, both as JSON.
// "bench model" builds it, and starts it afresh for each, since the locks have global state.
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/gcrlock/gcrlock/bench/internal/model"
)

func main() {
	runtime.GOMAXPROCS(1)
	debug.SetGCPercent(-1)
	if err := simulate(os.Args[len(os.Args)-1]); err != nil {
		fmt.Fprintln(os.Stderr, "simulator:", err)
		os.Exit(1)
	}
}

func simulate(scenario string) error {
	var r run
	if err := json.Unmarshal([]byte(scenario), &r.Scenario); err != nil {
		return err
	}
	if err := r.start(); err != nil {
		return err
	}
	var outcome model.Outcome
	if r.Warmup >= model.Onset*1e6 {
		r.measure((model.Onset - 1) * 1e6)
		outcome.OnsetRate = r.measure(model.Onset * 1e6).Rate
	}
	r.measure(r.Warmup)
	steady := r.measure(r.Warmup + r.Duration)
	steady.OnsetRate = outcome.OnsetRate
	if r.stuck {
		return errors.New("every goroutine is parked")
	}
	return json.NewEncoder(os.Stdout).Encode(steady)
}

// measure runs on to the given time, and returns what happened since the last call.
func (r *run) measure(until float64) model.Outcome {
	w := r.world
	r.counts, w.Moves, w.Burnt = counts{}, 0, 0
	r.stuck = !w.Run(until)
	span := max(until-r.measured, 1)
	for _, finished := range r.finished {
		r.noteWait(finished, until)
	}
	r.measured = until
	return model.Outcome{
		Rate: float64(r.ops) / span * 1e9, Cores: w.Burnt / span, Moves: float64(w.Moves) / float64(max(r.ops, 1)),
		LongestWait: r.longestWait, VisitTime: r.visitTime / float64(max(r.visits, 1)),
	}
}
