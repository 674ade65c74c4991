//go:build gcrcheck

package rw

import (
	"errors"
	"fmt"

	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/spinpark"
)

// Reset forgets every lock, so that a simulation repeats.
func Reset() {
	lobbies.Reset()
	for row := range rowsUsed.Raw {
		clear(cells[row][:min(lastID.Raw+1, uint64(len(cells[0])))])
	}
	clear(hints[:])
	clear(heats[:])
	clear(paces[:])
	clear(shardedLocks[:])
	rowsUsed.Raw, lastID.Raw = 0, 0
}

// Warm leaves c one overlap short of sharding.
func (c *Core) Warm() {
	*c.heat() = heat{overlaps: overlapsToShard - 1, proc: 999, since: uint32(spinpark.Now())}
}

// HoldsBack reports whether a reader is in the lobby. It is no step.
func (c *Core) HoldsBack() bool { return c.State.Raw&blocked != 0 }

// Evict drops c's lobby, if nobody needs it.
func (c *Core) Evict() { lobbies.Evict(c.address()) }

// AtRest returns an error unless c has no reader, writer or waiter.
func (c *Core) AtRest() error {
	l, guard := c.lockLobby()
	defer guard.Unlock()
	if c.Sharded() && *c.hint() == none {
		return errors.New("at rest a sharded lock has no hint, so a surplus RUnlock would go unnoticed")
	}
	s := c.unshard()
	if n := shardedLocks[c.class()].Raw; n != 0 {
		return fmt.Errorf("at rest %d locks count as sharded", n)
	}
	if readers(s) != 0 || s&(Writing|Draining|asleep|blocked|awaited|passing) != 0 || c.grants.Load()&^firm != 0 || c.Shard.Raw&emptying != 0 {
		return fmt.Errorf("at rest the lock is %+v", c)
	}
	if l.guests != 0 || !l.readers.AtRest() || !l.writer.AtRest() {
		return fmt.Errorf("at rest the lobby is %+v", l)
	}
	return engine.AtRest(c)
}
