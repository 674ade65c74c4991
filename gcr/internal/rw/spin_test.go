//go:build gcrcheck

package rw

import (
	"testing"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/internal/sim"
	"github.com/gcrlock/gcrlock/spinpark"
)

// withWord runs f on a simulated P that has no other work, with a lock whose word is s.
func withWord(t *testing.T, s base.State, f func(*Core)) {
	t.Helper()
	err := sim.Sample(sim.Machine{Procs: 2, ClockStep: 100}, 1, 1, func() sim.Program {
		c := new(Core)
		c.State.Raw = s
		return sim.Program{Threads: []func(){func() { f(c) }}, AtRest: func() {}}
	})
	if err != nil {
		t.Error(err)
	}
}

func TestWhoSpinsForTheOtherSide(t *testing.T) {
	for s, want := range map[base.State]bool{
		locked + 5*reader:           true,
		locked + 5*reader + blocked: false, // those that are inside may need this P
		locked + reader + blocked:   true,
	} {
		withWord(t, s, func(c *Core) {
			spins := c.keepSpinning(new(spinpark.Spinner))
			if spins != want {
				t.Errorf("with the word at %#x, spinning is %v", s, spins)
			}
		})
	}
}

func TestWriterThatWaitsForReadersStallsOthersOnlyOnceItParks(t *testing.T) {
	for s, want := range map[base.State]engine.Room{locked + reader: engine.Full, locked + reader + asleep: engine.Stalled} {
		withWord(t, s, func(c *Core) {
			if got := c.Room(c.Load()); got != want {
				t.Errorf("with the word at %#x, the room is %d", s, got)
			}
		})
	}
}
