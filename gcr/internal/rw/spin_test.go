//go:build gcrcheck

package rw

import (
	"testing"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/internal/sim"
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

func TestWhoSpinsForAWriter(t *testing.T) {
	for name, c := range map[string]struct {
		word               base.State
		permit, off, spins bool
	}{
		"behind a running writer": {word: locked, spins: true},
		"behind a parked writer":  {word: locked + reader + asleep},
		"beside many readers":     {word: locked + (manyInside+1)*reader},
		"beside a permit":         {word: locked + reader, permit: true},
		"switched off":            {word: locked, off: true},
	} {
		withWord(t, c.word, func(core *Core) {
			figures.SwitchAll(!c.off)
			defer figures.SwitchAll(true)
			if c.permit {
				core.sema(c.word).Release()
			}
			if core.readerMaySpin(c.word) != c.spins {
				t.Errorf("%s: want spinning to be %v", name, c.spins)
			}
		})
	}
}

func TestWriterLeavesABusyPToAReaderWithAPermit(t *testing.T) {
	err := sim.Sample(sim.Machine{Procs: 1}, 1, 1, func() sim.Program {
		c := new(Core)
		Reset()
		return sim.Program{AtRest: func() {}, Threads: []func(){func() {
			before := c.writerMaySpin(locked + reader)
			c.sema(locked).Release()
			if !before || c.writerMaySpin(locked+reader) {
				t.Errorf("with no permit spinning is %v, and with one %v", before, c.writerMaySpin(locked+reader))
			}
		}}}
	})
	if err != nil {
		t.Error(err)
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
