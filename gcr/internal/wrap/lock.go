package wrap

import (
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// This file is the inside of gcr.Locker's Lock and Unlock. Each call on the way costs a tenth of a short hold, so
// the usual case is written out, or is small enough to inline.

// LockRestricted is Lock while restriction is on. usual is what figures.Usual said. The caller has disabled the race
// detector, and LockRestricted enables it again.
//
//go:norace
func (c *Core) LockRestricted(usual bool) {
	s := c.State.Load()
	entered := false
	if s&(base.Reserved|base.Advisory) == 0 && !c.meter.Due() && c.Rules.Nodes == nil {
		ingress := c.Ingress.Load()
		entered = c.Active(ingress, s) < c.passiveAt() && c.Ingress.CompareAndSwap(ingress, ingress+1)
	} else {
		entered = c.tryAfterAdvice(s)
	}
	if !entered {
		engine.Acquire(c, nil, false)
		usual = false // the hold profile may have been switched on meanwhile
	}
	race.Enable()
	locked := false
	defer func() {
		if !locked { // a panic, or runtime.Goexit
			race.Disable()
			c.wakeFirst(c.Depart())
			race.Enable()
		}
	}()
	if usual {
		c.Inner.Lock()
	} else {
		c.LockInner()
	}
	locked = true
	if c.Counted {
		step.Fatal("gcr: a wrapped lock has two holders: it is not exclusive, or was unlocked without its wrapper")
	}
	c.Counted = true
}

// tryAfterAdvice is the caller's first try when something may speak against it. The word was s.
//
//go:norace
func (c *Core) tryAfterAdvice(s base.State) (entered bool) {
	if c.meter.Due() {
		c.reviewCalm()
		return false
	}
	return s&(base.Reserved|base.Advisory) == 0 && c.Rules.Nodes.MayEnter() && c.Enter(s, s)
}

// An Unlock that finds any of WaiterFlags must call UnlockForWaiter.
const WaiterFlags = base.Wanted | base.Reserved

// UnlockForWaiter is the rest of an Unlock that left the word at s. If the room is reserved for the first waiter, the caller
// gives that waiter its P. It does not touch c once the inner lock is free, since the lock's last user may have overwritten it.
// It enables the race detector again.
//
//go:norace
func (c *Core) UnlockForWaiter(s base.State) {
	c.wakeFirst(s)
	record := c.record
	race.Enable()
	c.Inner.Unlock()
	if s&base.Reserved != 0 {
		race.Disable()
		record.Yield()
		race.Enable()
	}
}

// Depart makes room for one goroutine, and returns the word.
//
//go:norace
func (c *Core) Depart() base.State {
	if c.egress == 0 {
		c.Ingress.Add(^uint64(0))
	}
	return c.State.Add(Departure)
}

//go:norace
func (c *Core) wakeFirst(s base.State) {
	if s&base.Wanted != 0 {
		engine.WakeFirst(c)
	}
}
