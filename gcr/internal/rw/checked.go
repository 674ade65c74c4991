//go:build gcrcheck

package rw

import (
	"fmt"

	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/internal/sim"
)

// Reset forgets every lobby, so that a simulation repeats.
func Reset() {
	lobbies.Reset()
	rowsUsed.Raw, lastID.Raw = 0, 0
}

// Prepare clears what earlier simulations left in c's column, and leaves c one overlap short of opening.
func (c *Core) Prepare() {
	owners[c.column()] = 0
	for index := range min(sim.Procs(), len(cells)) {
		l := &cells[index][c.column()]
		*l = cell{}
		l.overlaps.Set(overlapsToOpen - 1)
	}
}

// SpendCredit makes the next gather close the cells.
func (c *Core) SpendCredit() { c.account.credit.Set(-mostCredit) }

// LoseColumn is as if another lock had opened its cells in c's column.
func (c *Core) LoseColumn() { c.setOwner(1) }

// These two are no steps.

func (c *Core) IsShut() bool    { return c.State.Raw&shut != 0 }
func (c *Core) HoldsBack() bool { return c.State.Raw&blocked != 0 }

// Evict drops c's lobby, if nobody needs it.
func (c *Core) Evict() { lobbies.Evict(c.address()) }

// AtRest returns an error unless c has no reader, writer or waiter.
func (c *Core) AtRest() error {
	s := c.State.Load()
	if s&^(baseBits|open) != 0 {
		return fmt.Errorf("at rest the word is %#x", s)
	}
	for index := range rowsUsed.Raw {
		if n := countOf(c.tag(), cells[index][c.column()].word.Raw); n != 0 {
			return fmt.Errorf("at rest the cell in row %d counts %d", index, n)
		}
	}
	l := c.lockLobby()
	defer l.guard.Unlock()
	if !l.writer.AtRest() || !l.readersList().AtRest() || l.spare != nil && !l.spare.AtRest() {
		return fmt.Errorf("at rest the lobby is %+v", l)
	}
	return engine.AtRest(c)
}
