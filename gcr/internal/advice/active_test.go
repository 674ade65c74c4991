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
	var verdicts []Verdict
	onEveryP(t, func(a *Adviser, m *Meter) {
		crowd := Crowd{Census: gate.Census{Parked: 4096, Up: 1}} // so many that a turn is as short as it can be
		for range 3 {
			verdicts = append(verdicts, a.Review(m, crowd, greedyNow()))
			sim.Advance(int64(policy.ShortestFullTurn * 2 / 3))
		}
	})
	if !slices.Equal(verdicts, []Verdict{{}, {}, {ToGate: true, WakeOne: true}}) {
		t.Errorf("the verdicts were %+v", verdicts)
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

func TestGreedyGoroutineStepsAsideAtOnceIfOthersCanTakeItsPlace(t *testing.T) {
	onEveryP(t, func(a *Adviser, m *Meter) {
		crowd := Crowd{Census: gate.Census{Parked: 1, Up: 1}, HeadAwake: true}
		a.Left(m, crowd, sim.Now(), false)
		if verdict := a.Review(m, crowd, greedyNow()); !verdict.ToGate {
			t.Errorf("the verdict was %+v", verdict)
		}
	})
}

// A crowd that has piled up in the line comes out one by one. On a single CPU, each keeps that CPU
// from the rest until it is found to be greedy.
func TestEveryGreedyGoroutineFromALongLineIsSoonSentToTheGate(t *testing.T) {
	alone(t, 1, func() {
		var a Adviser
		var m Meter
		rules, crowd := new(Rules), Crowd{Queued: 1000, HeadAwake: true}
		a.Start(rules, &m)
		for self := uintptr(1); self < 50; self++ {
			a.Left(&m, crowd, sim.Now(), false)
			holds := 0
			for gated := false; !gated && holds < MostStride; holds++ {
				if m.Release() {
					v, review := rules.Arrive(&m, self<<20)
					gated = review && a.Review(&m, crowd, v).ToGate
				}
			}
			if holds > 2*policy.Quantum {
				t.Errorf("goroutine %d had %d holds", self, holds)
				return
			}
		}
	})
}
