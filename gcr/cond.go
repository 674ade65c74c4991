package gcr

import (
	"context"
	"sync"

	"github.com/gcrlock/gcrlock/gcr/internal/cond"
	"github.com/gcrlock/gcrlock/gcr/internal/waitlist"
	"github.com/gcrlock/gcrlock/internal/race"
)

// A Cond is a condition variable whose waits can be cancelled. Use it as you would a [sync.Cond].
// Cond{L: l} is ready, and L may be any lock. Waiters wake in order, and never without a cause.
// A Cond must not be copied after first use.
type Cond struct {
	// L is held while the condition is observed or changed.
	L sync.Locker

	state cond.State
}

// NewCond returns a Cond whose lock is l.
func NewCond(l sync.Locker) *Cond { return &Cond{L: l} }

// Wait unlocks c.L and waits for Signal or Broadcast, in one step, and then locks c.L
// again. The condition may have changed by then, so call it in a loop.
func (c *Cond) Wait() {
	race.Disable()
	c.state.List(&c.L).Wait()
	race.Enable()
}

// WaitContext is Wait that also ends with ctx. It returns nil if it was signalled and
// ctx.Err() if not, and c.L is held either way. A waiter that returns an error has taken
// no Signal from another. If ctx has already ended, c.L is not unlocked.
func (c *Cond) WaitContext(ctx context.Context) error {
	done, err := ctx.Done(), ctx.Err()
	if done == nil && err == nil {
		c.Wait()
		return nil
	}
	race.Disable()
	list := c.state.List(&c.L)
	signalled := err == nil && !waitlist.Done(done).Closed() && list.WaitOr(done)
	race.Enable()
	if signalled {
		return nil
	}
	return whyEnded(ctx)
}

// Signal wakes the goroutine that has waited longest on c, if there is one. The caller
// need not hold c.L.
func (c *Cond) Signal() {
	race.Disable()
	c.state.Signal()
	race.Enable()
}

// Broadcast wakes all goroutines that are waiting on c. The caller need not hold c.L.
func (c *Cond) Broadcast() {
	race.Disable()
	c.state.Broadcast()
	race.Enable()
}
