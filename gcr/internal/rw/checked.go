//go:build gcrcheck

package rw

import (
	"fmt"

	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/internal/sim"
	"github.com/gcrlock/gcrlock/internal/step"
)

// Reset forgets every sleeper and every row, so that a simulation repeats.
func Reset() {
	step.ResetSemas()
	rowsUsed.Raw = 0
	clear(turnstiles[:])
}

// Prepare clears what earlier simulations left in c's column, and leaves c one overlap short of opening.
func (c *Core) Prepare() {
	for row := range min(sim.Procs(), len(cells)) {
		cells[row][c.column()] = cell{}
		cells[row][c.column()].overlaps.Set(overlapsToOpen - 1)
	}
	*c.hint() = closed
}

// PrepareFirm makes the next write that wakes sleepers firm.
func (c *Core) PrepareFirm() { c.wakings = 2 * (firmEvery - 1) }

// SpendCredit makes the next gather close the cells.
func (c *Core) SpendCredit() { c.credit.Set(-mostCredit) }

// FlipHint makes usesCells wrong, as a goroutine that was preempted may.
func (c *Core) FlipHint() { c.usesCells = !c.usesCells }

// MostPassed returns how many writes can pass one reader.
func MostPassed() int { return int(step.Bound(firmEvery)) }

// These two are no steps.

func (c *Core) IsShut() bool    { return c.State.Raw&shut != 0 }
func (c *Core) HoldsBack() bool { return c.State.Raw&(sleepers|listed) != 0 }

// AtRest returns an error unless c has no reader, writer or waiter.
func (c *Core) AtRest() error {
	s := c.State.Load()
	if s&(reader-1)&^(baseBits|open|phase) != 0 {
		return fmt.Errorf("at rest the word is %#x", s)
	}
	if n := c.countInCells(); int64(readers(s))+int64(n) != 0 || n != 0 && s&open == 0 {
		return fmt.Errorf("at rest the word is %#x, and the cells count %d", s, n)
	}
	if !c.Semas[0].Quiet() || !c.Semas[1].Quiet() {
		return fmt.Errorf("at rest a semaphore has a permit or a sleeper")
	}
	l := c.lockLobby()
	idle := !l.Busy() && l.writer.AtRest() && len(l.stamps) == 0
	l.guard.Unlock()
	if !idle {
		return fmt.Errorf("at rest the lobby is %+v", l)
	}
	return engine.AtRest(c)
}
