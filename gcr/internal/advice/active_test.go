//go:build gcrcheck

package advice

import (
	"slices"
	"testing"

	"github.com/gcrlock/gcrlock/gcr/internal/gate"
	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/internal/sim"
)

// alone runs f as the only goroutine of a simulated machine.
func alone(t *testing.T, procs int, f func()) {
	t.Helper()
	err := sim.Sample(sim.Machine{Procs: procs, ClockStep: 1}, 1, 1, func() sim.Program {
		return sim.Program{Threads: []func(){f}, AtRest: func() {}}
	})
	if err != nil {
		t.Error(err)
	}
}

func TestGreedyGoroutineYieldsToAWaiterThatHasNoP(t *testing.T) {
	for name, crowd := range map[string]Crowd{"head": {HeadAwake: true}, "gate": {Census: gate.Census{Up: 1, Waking: 1}}} {
		var early, late Verdict
		alone(t, 1, func() {
			var a Adviser
			var m Meter
			a.Start(new(Rules), &m)
			a.Left(&m, crowd, sim.Now())
			early = a.Review(&m, crowd, Arrival{greedy: true, reading: sim.Now()})
			sim.Advance(int64(2 * policy.Slice))
			late = a.Review(&m, crowd, Arrival{greedy: true, reading: sim.Now()})
		})
		if early.Yield || !late.Yield {
			t.Errorf("%s: the verdicts were %+v at once, and %+v after two slices", name, early, late)
		}
	}
}

func TestSecondGreedyGoroutineOnOnePGoesToTheGate(t *testing.T) {
	var gated []bool
	alone(t, 2, func() {
		var a Adviser
		var m Meter
		a.Start(new(Rules), &m)
		a.Prepare(&m)
		for _, self := range []uintptr{1 << 20, 1 << 20, 2 << 20, 1 << 20} {
			NoteGreedy(&m, self, sim.Now())
			gated = append(gated, a.Review(&m, Crowd{}, Arrival{greedy: true, reading: sim.Now()}).ToGate)
		}
		NoteGreedy(&m, 2<<20, sim.Now())
		trailOf(&m).sight(3 << 20) // a third, after the second has gone unreviewed
		gated = append(gated, a.Review(&m, Crowd{}, Arrival{greedy: true, reading: sim.Now()}).ToGate)
	})
	if !slices.Equal(gated, []bool{false, false, true, false, false}) {
		t.Errorf("sent to the gate: %v", gated)
	}
}
