package main

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

func TestTourIsShortAndEndsWithAVerdict(t *testing.T) {
	saved := writeFile(t, "")
	pipe, err := os.Create(writeFile(t, ""))
	if err != nil {
		t.Fatal(err)
	}
	defer pipe.Close()
	var out strings.Builder
	err = run(t.Context(), strings.Fields("-time 2ms -runs 1 -o "+saved), &out, pipe)
	if text := out.String(); err != nil || strings.Count(text, "\n") > 35 || !strings.Contains(text, "\nOn this machine gcr wins") || !strings.Contains(text, "worst of 8") {
		t.Errorf("%v\n%s", err, text)
	}
	if info, _ := pipe.Stat(); info.Size() != 0 {
		t.Error("progress was written to a file")
	}
	if _, err := bench(t.Context(), "report -o "+writeFile(t, "")+" -headline "+writeFile(t, "")+" "+saved); err != nil {
		t.Error(err)
	}
}

// pairs returns runs of sync and gcr in turn.
func pairs(unit string, values ...float64) (runs []results.Result) {
	for i, v := range values {
		runs = append(runs, results.Result{Params: []results.Param{param("lock", i%2)}, Metrics: workload.Metrics{unit: v}})
	}
	return runs
}

func TestVerdictsAllowForNoise(t *testing.T) {
	const rate, wait = workload.Throughput, workload.VisitorP99
	thrice := func(label, unit string, values ...float64) finding {
		return newFinding(label, unit, pairs(unit, slices.Repeat(values, 3)...))
	}
	got := conclude([]finding{
		thrice("noisy", rate, 100, 150, 100, 115, 100, 85),
		thrice("steady", rate, 100, 114, 200, 230, 50, 58),
		thrice("tiny", rate, 100, 98, 100, 98),
		thrice("waiting", wait, 100, 200, 100, 200),
	})
	want := "On this machine gcr wins 1 of 4 cases, most clearly on steady (1.15x).\nIt loses on waiting (0.50x).\n" +
		"It is within 5% of sync in 1.\nThe machine was too noisy to decide 1; a longer -budget adds pairs."
	if got != want {
		t.Error(got)
	}
}

func TestLosersAreConfirmedAndCanBeReplayed(t *testing.T) {
	s := &session{options: &options{seed: 7, count: 4, runs: 8}, saved: io.Discard}
	var all []results.Result
	for i, c := range randomCases(s)[2:] {
		rates := [][]float64{{50, 50, 150, 150}, slices.Repeat([]float64{50}, 8)}[i] // a fluke, and a loss
		c.cells[0].measure = reporting(func() float64 { return 100 })
		c.cells[1].measure = reporting(func() (rate float64) { rate, rates = rates[0], rates[1:]; return rate })
		runs, err := s.runCase(t.Context(), "Random", c)
		all = append(all, runs...)
		if err != nil || len(rates) > 0 {
			t.Errorf("%v, with %v left", err, rates)
		}
	}
	var out strings.Builder
	printLosers(&out, s, all)
	_, p := workload.Draw(7, 3, cores)
	if want := fmt.Sprintf("0.50x the work: %v\n\tgo run ./bench -seed 7 -count 4 -only 'program=3\\b' random\n1 of 2 programs lose", p); !strings.Contains(out.String(), want) {
		t.Error(&out)
	}
}
