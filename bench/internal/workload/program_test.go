package workload

import (
	"maps"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr/gcrpprof"
)

func TestDrawingCoversEveryKind(t *testing.T) {
	seen := map[string]bool{}
	for i := range 120 {
		kind, p := Draw(1, i, 2)
		for trait, has := range map[string]bool{kind: true, "data": p.Lines > 0, "one-p": p.Procs == 1, "many-p": p.Procs == 8, "sleeps": p.Groups[0].Sleeps, p.Groups[0].Between: true} {
			seen[trait] = seen[trait] || has
		}
	}
	maps.DeleteFunc(seen, func(trait string, has bool) bool { return !has || trait == "" })
	want := []string{Channel, "crowd", "data", Gosched, "many-p", "one-p", "queue", "readers", "sleeps", "slow-holders", Spawn, "stripes", Syscall, "visitors"}
	if got := slices.Sorted(maps.Keys(seen)); !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

// A goroutine that outlived its run would take a core from the next.
func TestRunsLeaveNothingBehind(t *testing.T) {
	specs := []Spec{{Workload: Mixed, Lock: Sync, Program: Program{Groups: []Group{{Role: Serve, Count: 1, Pause: time.Microsecond}}}}}
	for i := range 30 {
		_, p := Draw(2, i, 2)
		for j := range p.Groups {
			p.Groups[j].Count = min(p.Groups[j].Count, 2)
		}
		specs = append(specs, Spec{Workload: Mixed, Lock: GCR, Program: p})
	}
	for i, extra := range []string{Sleeper, Visitor, Bystanders, Nested, Cond} {
		specs = append(specs, Spec{Workload: Timed, Lock: GCRMutex, Goroutines: 3, Extra: extra, Between: []string{"", Spawn, Channel}[i%3]})
	}
	goroutines, procs := runtime.NumGoroutine(), runtime.GOMAXPROCS(0)
	for _, spec := range specs {
		spec.Goroutines, spec.Procs, spec.Duration = spec.Goroutines+spec.Program.Goroutines(), 8, time.Millisecond
		if _, err := Run(spec); err != nil || runtime.GOMAXPROCS(0) != procs {
			t.Fatalf("%+v: %v, and GOMAXPROCS is %d", spec, err, runtime.GOMAXPROCS(0))
		}
		for tries := 0; runtime.NumGoroutine() > goroutines; tries++ {
			time.Sleep(time.Millisecond)
			if tries > 20_000 {
				t.Fatalf("%+v left %d goroutines", spec, runtime.NumGoroutine()-goroutines)
			}
		}
	}
}

func TestProfileRatesAreApplied(t *testing.T) {
	defer gcrpprof.SetRate(0)
	defer gcrpprof.SetHoldRate(0)
	spec := Spec{Workload: Uncontended, Lock: GCRMutex, Procs: runtime.GOMAXPROCS(0), ProfileRate: 7, HoldRate: 9}
	if _, err := Run(spec); err != nil || gcrpprof.SetRate(-1) != 7 || gcrpprof.SetHoldRate(-1) != 9 {
		t.Errorf("the rates are %d and %d, %v", gcrpprof.SetRate(-1), gcrpprof.SetHoldRate(-1), err)
	}
}
