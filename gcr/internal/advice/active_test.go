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

// onEveryP runs f with an adviser whose active set has both Ps of its machine.
func onEveryP(t *testing.T, f func(*Adviser, *Meter)) {
	t.Helper()
	alone(t, 2, func() {
		var a Adviser
		var m Meter
		a.Start(new(Rules), &m)
		a.Observe(&m, Crowd{}, sim.Now())
		f(&a, &m)
	})
}

func greedyNow() Arrival { return Arrival{greedy: true, reading: sim.Now()} }

func TestTurnsEndWhenEveryPIsActive(t *testing.T) {
	for name, c := range map[string]struct {
		gate.Census
		want Verdict
	}{
		"it hands its turn on":                       {gate.Census{Parked: 9, Up: 1, Waking: 1}, Verdict{ToGate: true, WakeOne: true}},
		"it leaves its P to a queue that is drained": {gate.Census{Parked: 9, Up: 1}, Verdict{ToGate: true}},
	} {
		var early, late Verdict
		onEveryP(t, func(a *Adviser, m *Meter) {
			crowd := Crowd{Census: c.Census}
			early = a.Review(m, crowd, greedyNow())
			crowd.Resumed++ // whoever it may have woken has run elsewhere
			sim.Advance(int64(policy.Slice))
			late = a.Review(m, crowd, greedyNow())
		})
		if early.ToGate || late != c.want {
			t.Errorf("%s: the verdicts were %+v at once, and %+v after a slice", name, early, late)
		}
	}
}

func TestGreedyGoroutineStepsAsideForAHeadThatHasNoP(t *testing.T) {
	var early, late Verdict
	onEveryP(t, func(a *Adviser, m *Meter) {
		crowd := Crowd{HeadAwake: true}
		a.Left(m, crowd, sim.Now(), false)
		early = a.Review(m, crowd, greedyNow())
		sim.Advance(int64(2 * policy.Lapse))
		late = a.Review(m, crowd, greedyNow())
	})
	if early.ToGate || !late.ToGate {
		t.Errorf("the verdicts were %+v at once, and %+v after two lapses", early, late)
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
