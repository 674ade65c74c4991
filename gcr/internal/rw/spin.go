package rw

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/spinpark"
)

// spinBudget covers a short write, or the short reads that a write waits for.
const spinBudget = 4 * time.Microsecond

// keepSpinning is for a reader that waits for a writer, or a writer that waits for readers. It pauses
// for a moment, or returns false if the caller should park instead.
//
// Heuristic rw-spin: most reads and writes are over sooner than a goroutine could park. But once anybody
// has parked, a spin would keep a P from goroutines that need one in order to get out of the way.
func (c *Core) keepSpinning(spin *spinpark.Spinner) bool {
	s := c.State.Load()
	nobodyParked := s&(blocked|asleep) == 0
	return (nobodyParked || keepsThreadAwake(s)) && !engine.Disabled(c) && spin.Wait(&c.State.Raw, s, spinBudget)
}

// keepsThreadAwake reports whether the caller should spin although others have parked.
//
// Heuristic idle-spin: when at most one reader is left, the wait is nearly over. If this P has no other
// work, its thread would go to sleep, and would be slow to wake for the readers that come next.
func keepsThreadAwake(s base.State) bool { return readers(s) <= 1 && spinpark.CanSpin() }
