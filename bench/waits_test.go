package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

func TestOnlyLongRunsOfCrowdsReportWaits(t *testing.T) {
	saved := filepath.Join(t.TempDir(), "results.txt")
	start := time.Now()
	out, err := bench(t.Context(), "avl -goroutines 1,5 -procs 1 -time 2ms -runs 1 -waits 1 -o "+saved)
	if err != nil {
		t.Fatal(err)
	}
	var timed []string
	for _, r := range load(t, saved).Sets[0].Results {
		if r.Metrics[workload.LongestWait] > 0 && r.Metrics[workload.P99] > 0 {
			timed = append(timed, r.Name())
		}
	}
	const want = "[AVLWaits/g=5/procs=1/out=0/lock=sync.Mutex AVLWaits/g=5/procs=1/out=0/lock=gcr.Mutex]"
	if fmt.Sprint(timed) != want || time.Since(start) < 2*longRun || !strings.Contains(out, "AVL, waits (less is better): sync.Mutex / gcr.Mutex") {
		t.Errorf("waits came from %v, in %v:\n%s", timed, time.Since(start), out)
	}
}

func TestRandomCountsALongWaitAsALoss(t *testing.T) {
	var runs []results.Result
	for program, waits := range [][2]time.Duration{{20 * ms, 59 * ms}, {20 * ms, 61 * ms}, {ms, 44 * ms}} {
		for i, lock := range []string{workload.Sync, workload.GCR} {
			params := []results.Param{param("program", program), param("lock", lock)}
			runs = append(runs,
				results.Result{Experiment: "Random", Params: params, Metrics: workload.Metrics{workload.Throughput: 100}},
				results.Result{Experiment: "RandomWaits", Params: params, Metrics: workload.Metrics{workload.LongestWait: float64(waits[i])}})
		}
	}
	var out strings.Builder
	printLosers(&out, &session{options: &options{seed: 1}}, runs)
	for _, want := range []string{"the longest wait is 61ms against 20ms", "program=1", "1 of 3 programs lose"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("%q is missing from:\n%s", want, &out)
		}
	}
}

func TestAShorterWaitIsCalledBetter(t *testing.T) {
	const round = "BenchmarkServers/loop=open/build=plain 1 9 ops/s 8e6 p99-ns\nBenchmarkServers/loop=open/build=gcrswap 1 9 ops/s 2e6 p99-ns\n"
	var out strings.Builder
	printTables(&out, load(t, writeFile(t, "gcrlock-format: 1\n"+strings.Repeat(round, 6))).Sets[0].Results)
	if got := strings.Join(strings.Fields(out.String()), " "); !strings.Contains(got, "loop=open p99 8ms / 2ms 0.25x better 6") {
		t.Errorf("got:\n%s", &out)
	}
}
