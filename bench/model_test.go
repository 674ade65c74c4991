package main

import (
	"io"
	"strings"
	"testing"

	"github.com/gcrlock/gcrlock/bench/internal/model"
	"github.com/gcrlock/gcrlock/bench/internal/model/lab"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

// TestModel holds the locks to what the model has shown. Simulated time is a count, so
// no figure here depends on the machine that runs the test.
func TestModel(t *testing.T) {
	if testing.Short() {
		t.Skip("builds the simulator")
	}
	var p programs
	defer p.remove()
	var out strings.Builder
	l, err := newLab(t.Context(), &p, &out, io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	on := func(m model.Machine, lock string, goroutines int, outside, warmupMs float64) model.Scenario {
		return model.Scenario{
			Machine: m, Lock: lock, Procs: m.CPUs(), Goroutines: goroutines,
			Inside: 100, Outside: outside, Depth: 1, Warmup: warmupMs * 1e6, Duration: 4e6,
		}
	}
	rareWrites := on(model.OneSocket, workload.GCRRWMutex, 16, 0, 1)
	rareWrites.WriteShare, rareWrites.Duration = 0.0005, 16e6 // in a shorter run, chance moves the figure by two cores
	someWrites := on(model.Graviton2, workload.GCRRWMutex, 64, 0, 10)
	someWrites.WriteShare = 0.01
	unpinned := on(model.X62, model.MCS, 40, 1000, 20)
	unpinned.Variant, unpinned.Depth, unpinned.Duration = workload.NUMA, 3, 40e6 // a lock that always prefers one node uses under two cores
	crowd := on(model.OneSocket, workload.GCRMutex, 256, 0, 8)
	crowd.Visitors, crowd.Duration = 2, 20e6
	for name, c := range map[string]struct {
		model.Scenario
		holds func(model.Outcome) bool
	}{
		"a saturated lock mostly stays in one cache": {on(model.TwoEPYCs, workload.GCRMutex, 192, 0, 5),
			func(o model.Outcome) bool { return o.Moves < 0.5 && o.Cores < 2 && o.OnsetRate > 0.7*o.Rate }},
		"a crowd waits only a few rounds of turns": {crowd, func(o model.Outcome) bool { return o.LongestWait < 15e6 }},
		"visitors pass a crowd":                    {crowd, func(o model.Outcome) bool { return o.VisitTime > 0 && o.VisitTime < 35e3 }},
		"a crowd gets through the guard and parks": {on(model.TwoEPYCs, workload.GCRMutex, 4096, 0, 5),
			func(o model.Outcome) bool { return o.Cores < 8 }},
		"the active set grows to a useful size": {on(model.Graviton2, workload.GCRMutex, 64, 2000, 5),
			func(o model.Outcome) bool { return o.Cores > 6 && o.Cores < 14 }},
		"a wait queue does not empty the active set": {on(model.Graviton2, workload.GCRMutex, 256, 2000, 5),
			func(o model.Outcome) bool { return o.Cores > 6 && o.OnsetRate > 0.7*o.Rate }},
		"rare writes leave readers running":             {rareWrites, func(o model.Outcome) bool { return o.Cores > 14 }},
		"goroutines that read and write are restricted": {someWrites, func(o model.Outcome) bool { return o.Cores < 8 }},
		"NUMA keeps unpinned goroutines at work":        {unpinned, func(o model.Outcome) bool { return o.Cores > 3 }},
		"readers move no cache line": {on(model.OneSocket, workload.GCRRWMutex, 16, 0, 1),
			func(o model.Outcome) bool { return o.Moves < 0.01 && o.Cores > 15 }},
		"bare MCS collapses": {on(model.OneSocket, model.MCS, 32, 0, 20), func(o model.Outcome) bool { return o.Rate < 1e4 }},
	} {
		t.Run(name, func(t *testing.T) {
			outcomes := l.Simulate(t.Context(), append(nearby(c.Scenario), c.Scenario)...)
			if l.Err != nil {
				t.Fatal(l.Err)
			}
			outcomes, repeat := outcomes[:len(outcomes)-1], outcomes[len(outcomes)-1]
			if first := outcomes[len(outcomes)/2]; first != repeat {
				t.Errorf("the same run gave %+v and then %+v", first, repeat)
			}
			held := 0
			for _, o := range outcomes {
				t.Logf("%+v", o)
				if c.holds(o) {
					held++
				}
			}
			if 2*held < len(outcomes) {
				t.Errorf("that holds for only %d of %d loads", held, len(outcomes))
			}
		})
	}
	t.Run("check", func(t *testing.T) { testCheck(t, l, &out) })
}

// nearby returns some loads within 2% of s, with s itself in the middle. Any change to the lock can move a
// single short run by a third, as when the governor happens to lose a trial. So a claim must hold for most of
// them. The Mutex gets more loads, because its runs vary most and are quick to simulate.
func nearby(s model.Scenario) (loads []model.Scenario) {
	eachSide := 1
	if s.Lock == workload.GCRMutex {
		eachSide = 10
	}
	for i := -eachSide; i <= eachSide; i++ {
		load, factor := s, 1+0.002*float64(i)
		load.Inside, load.Outside = s.Inside*factor, s.Outside*factor
		loads = append(loads, load)
	}
	return loads
}

func testCheck(t *testing.T, l *lab.Lab, out *strings.Builder) {
	if err := l.Check(t.Context(), load(t, "testdata/format1.txt")); err == nil || !strings.Contains(err.Error(), "no result that the model can predict") {
		t.Errorf("checking results of the AVL tree: %v", err)
	}
	measured := writeFile(t, `gcrlock-format: 1
cores: 2
primitives: atomic=5 clock=30 pause=20 switch=100 signal=2000 wake=20000 loop=10
BenchmarkSaturated/g=1/procs=2/in=80/out=0/lock=sync.Mutex 1 1e7 ops/s
BenchmarkSaturated/g=1/procs=2/in=80/out=0/lock=gcr.Mutex 1 2e7 ops/s
`)
	if err := l.Check(t.Context(), load(t, measured)); err != nil || !strings.Contains(out.String(), "1 of 2 cells are within 30%") {
		t.Errorf("%v\n%s", err, out)
	}
}
