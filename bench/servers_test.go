package main

import (
	"path/filepath"
	"testing"

	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

func TestEveryServerAnswersInBothBuildsAndBothLoops(t *testing.T) {
	if testing.Short() {
		t.Skip("builds the servers twice")
	}
	saved := filepath.Join(t.TempDir(), "results.txt")
	if out, err := bench(t.Context(), "servers -runs 1 -time 500ms -only loop=closed|bbolt -o "+saved); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	runs := load(t, saved).Sets[0].Results
	if want := 2 * (len(servers) + 1); len(runs) != want {
		t.Errorf("%d runs, want %d", len(runs), want)
	}
	for _, r := range runs {
		m := r.Metrics
		if m[workload.LightP99] <= 0 || r.Param("loop") == "closed" && m[workload.Median] <= 0 || m[workload.P99] < m[workload.Median] {
			t.Errorf("%s: %v", r.Name(), m)
		}
	}
}
