package main

import (
	"context"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

func reporting(rate func() float64) func(context.Context) (workload.Metrics, error) {
	return func(context.Context) (workload.Metrics, error) {
		return workload.Metrics{workload.Throughput: rate()}, nil
	}
}

func duel(a, b func() float64) comparison {
	return comparison{cells: []cell{{param("lock", "a"), reporting(a)}, {param("lock", "b"), reporting(b)}}}
}

// verdicts counts those on 200 cases, on a made-up machine whose speed wanders by half and jumps now and then.
func verdicts(t *testing.T, gain float64) map[results.Verdict]int {
	random, counts := rand.New(rand.NewPCG(1, 2)), map[results.Verdict]int{}
	s := &session{options: &options{budget: time.Hour}, saved: io.Discard}
	for range 200 {
		var noise [2]float64 // drawn before each round, so that the order within it changes nothing
		speed, calls := 1e6, 0
		side := func(i int, factor float64) func() float64 {
			return func() float64 {
				calls++
				if calls%2 == 1 {
					speed *= math.Exp(0.1 * random.NormFloat64())
					for j := range noise {
						noise[j] = math.Exp(0.04*random.NormFloat64() - float64(random.IntN(10)/9))
					}
				}
				return speed * noise[i] * factor
			}
		}
		runs, err := s.runCase(t.Context(), "X", duel(side(0, 1), side(1, gain)))
		got := gainOf(results.Cases(runs)[0], workload.Throughput)
		if err != nil || !got.Within(precision) {
			t.Fatalf("%v after %d pairs, %v", got, got.Pairs, err)
		}
		counts[got.Verdict()]++
	}
	return counts
}

func TestChanceSeldomGivesAVerdictAndATenthIsSeen(t *testing.T) {
	if same := verdicts(t, 1); same[results.Better]+same[results.Worse] > 6 || same[results.Level] < 180 {
		t.Errorf("against itself: %v", same)
	}
	if slower := verdicts(t, 0.9); slower[results.Worse] < 198 {
		t.Errorf("a tenth slower: %v", slower)
	}
}

func TestRoundsAreShuffledAndSavedInOrder(t *testing.T) {
	var ran, saved strings.Builder
	side := func(name string) func() float64 { return func() float64 { ran.WriteString(name); return 5 } }
	s := &session{options: &options{runs: 64}, saved: &saved}
	if _, err := s.runCase(t.Context(), "X", duel(side("a"), side("b"))); err != nil {
		t.Fatal(err)
	}
	const round = "BenchmarkX/lock=a 1 2e+08 ns/op 5 ops/s\nBenchmarkX/lock=b 1 2e+08 ns/op 5 ops/s\n"
	if !strings.Contains(ran.String(), "aa") || saved.String() != strings.Repeat(round, 64) {
		t.Errorf("ran %s, and saved\n%s", &ran, &saved)
	}
}

func TestSpentBudgetLeavesAnInterval(t *testing.T) {
	rate := 100.0
	s := &session{options: new(options), saved: io.Discard}
	runs, err := s.runCase(t.Context(), "X", duel(func() float64 { return 100 }, func() float64 { rate *= 2; return rate }))
	if got := gainOf(results.Cases(runs)[0], workload.Throughput); err != nil || got != (results.Ratio{Mid: 12, Low: 2, High: 64, Pairs: 6}) {
		t.Errorf("got %+v, %v", got, err)
	}
}
