//go:build gcrcheck

package advice

import (
	"slices"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/gate"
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

func TestTurnEndsWithAHandOver(t *testing.T) {
	var moves []Move
	onEveryP(t, func(a *Adviser, m *Meter) {
		crowd := Crowd{Census: gate.Census{Parked: 63, Awake: 1}}
		for range 3 {
			moves = append(moves, a.Review(m, crowd, greedyNow()))
			sim.Advance(int64(Turn(1, crowd.atGate()) * 2 / 3))
		}
	})
	if !slices.Equal(moves, []Move{Stay, Stay, HandOver}) {
		t.Errorf("the moves were %v", moves)
	}
}

func TestGateMissesTurnsOnlyWhileNoneEnds(t *testing.T) {
	onEveryP(t, func(a *Adviser, m *Meter) {
		a.Joins(m, Crowd{}, true, sim.Now())
		crowd := Crowd{Census: gate.Census{Parked: 1, Awake: 1}}
		for range 100 {
			sim.Advance(int64(LongestTurn / 10))
			if a.MissedTurns(crowd, sim.Now()) != 0 {
				t.Error("the gate has missed turns, although they are ending")
			}
			move := a.Review(m, crowd, greedyNow())
			if move == HandOver {
				a.TurnBegins(m, crowd, 0)
			}
		}
		sim.Advance(int64(3 * LongestTurn))
		a.TurnBegins(m, crowd, 0) // one that trickles through does not show that the others will
		if a.MissedTurns(crowd, sim.Now()) != crowd.atGate() {
			t.Error("the gate has not fallen behind, although no turn has ended for as long as three can last")
		}
	})
}

func TestGreedyGoroutineStepsAsideForOneThatHasNoP(t *testing.T) {
	for _, crowd := range []Crowd{{FirstAwake: true}, {Yielding: true}} {
		onEveryP(t, func(a *Adviser, m *Meter) {
			a.HoldEnds(m, sim.Now())
			early := a.Review(m, crowd, greedyNow())
			sim.Advance(int64(2 * pWait))
			late := a.Review(m, crowd, greedyNow())
			if early != Stay || late != Park {
				t.Errorf("beside %+v, the moves were %d at once, and %d later", crowd, early, late)
			}
		})
	}
}

func TestGreedyGoroutineStepsAsideAtOnceIfNoPIsIdle(t *testing.T) {
	for procs, want := range map[int]Move{1: Park, 2: Park, 3: Stay} {
		alone(t, procs, func() {
			var a Adviser
			var m Meter
			a.Start(new(Rules), &m)
			a.HoldEnds(&m, sim.Now())
			move := a.Review(&m, Crowd{Census: gate.Census{Parked: 1, Awake: 1}, FirstAwake: true}, greedyNow())
			if move != want {
				t.Errorf("with one of %d Ps active, the move was %d", procs, move)
			}
		})
	}
}

// holdsUntilPassive has one goroutine use a lock with the given pause between holds, and counts the holds
// before it is told to leave the active set. It stops at MostStride.
func holdsUntilPassive(a *Adviser, m *Meter, crowd Crowd, self Goroutine, pause time.Duration) (holds int) {
	for move := Stay; move == Stay && holds < MostStride; holds++ {
		sim.Advance(int64(pause))
		m.Release()
		v, review := a.rules.Arrive(m, self)
		if review {
			move = a.Review(m, crowd, v)
		}
	}
	return holds
}

func TestOnlyGoroutinesThatComeStraightBackWaitForATurn(t *testing.T) {
	for pause, greedy := range map[time.Duration]bool{greedyGap / 2: true, 2 * greedyGap: false} {
		onEveryP(t, func(a *Adviser, m *Meter) {
			Reset()
			holds := holdsUntilPassive(a, m, Crowd{Census: gate.Census{Parked: 100, Awake: 1}}, 1<<20, pause)
			if (holds < MostStride) != greedy {
				t.Errorf("with pauses of %v, a goroutine stayed active for %d holds", pause, holds)
			}
		})
	}
}

// A crowd that has piled up in the wait queue comes out one by one. On a single CPU, each keeps that CPU
// from the rest until it is found to be greedy.
func TestEveryGreedyGoroutineFromALongQueueIsSoonSentToTheGate(t *testing.T) {
	alone(t, 1, func() {
		var a Adviser
		var m Meter
		crowd := Crowd{Census: gate.Census{Parked: 1, Awake: 1}, Queued: 1000, FirstAwake: true}
		a.Start(new(Rules), &m)
		for self := Goroutine(1); self < 50; self++ {
			a.Left(&m, crowd, sim.Now(), false)
			holds := holdsUntilPassive(&a, &m, crowd, self<<20, 0)
			if holds > 2*greedyAfter {
				t.Errorf("goroutine %d had %d holds", self, holds)
				return
			}
		}
	})
}
