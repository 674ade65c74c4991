package main

import (
	"context"
	"fmt"
	"io"
	"os"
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
	got := conclude([]finding{
		newFinding("noisy", rate, pairs(rate, 100, 150, 100, 115, 100, 85)),
		newFinding("steady", rate, pairs(rate, 100, 114, 100, 115, 100, 116)),
		newFinding("tiny", rate, pairs(rate, 100, 98, 100, 98, 100, 98)),
		newFinding("waiting", wait, pairs(wait, 100, 200, 100, 200, 100, 200)),
	})
	want := "On this machine gcr wins 1 of 4 cases, most clearly on steady (1.15x).\nIt loses on waiting (0.50x).\nIn the other 2, any difference is within the noise."
	if got != want {
		t.Error(got)
	}
}

func TestLosersAreConfirmedAndCanBeReplayed(t *testing.T) {
	s := &session{options: &options{seed: 7, count: 4}, saved: io.Discard}
	var all []results.Result
	for i, c := range randomCases(s)[2:] {
		rates := [][]float64{{100, 50, 100, 150}, {100, 50, 100, 50, 100, 50}}[i] // a fluke, and a loss
		for j := range c.cells {
			c.cells[j].measure = func(context.Context) (m workload.Metrics, _ error) {
				m, rates = workload.Metrics{workload.Throughput: rates[0]}, rates[1:]
				return m, nil
			}
		}
		runs, err := s.runCase(t.Context(), "Random", c, 3)
		if all = append(all, runs...); err != nil || len(rates) > 0 {
			t.Errorf("%v, with %v left", err, rates)
		}
	}
	var out strings.Builder
	printLosers(&out, s, all)
	if want := fmt.Sprintf("0.50x the work: %v\n\tgo run ./bench -seed 7 -count 4 -only 'program=3\\b' random\n1 of 2 programs lose", drawProgram(7, 3)); !strings.Contains(out.String(), want) {
		t.Error(&out)
	}
}
