package wrap

import (
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// Lock and Unlock have their usual cases written out, because each call on the way would cost a
// tenth of a short hold. They are called with the race detector enabled, and so is the inner lock.

// Lock is gcr.Locker's.
//
//go:norace
func (c *Core) Lock() {
	race.Disable()
	usual := figures.Usual()
	if c.On.Load() == 0 {
		slot := c.slotOf(step.Self())
		if slot.marked || slot.visits == 0 {
			slot = c.FindSlot()
		} else {
			slot.visits--
		}
		if slot != nil {
			race.Enable()
			slot.Mark(true)
			if usual {
				c.Inner.Lock()
			} else {
				c.lockInner()
			}
			slot.Mark(false)
			return
		}
	}
	if !usual && engine.Disabled(c) {
		race.Enable()
		c.lockInner()
		return
	}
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
	}
	race.Enable()
	c.lockCounted(usual)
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

// lockCounted takes the inner lock for a goroutine that has been counted in.
//
//go:norace
func (c *Core) lockCounted(usual bool) {
	locked := false
	defer func() {
		if !locked { // a panic, or runtime.Goexit
			race.Disable()
			c.wakeFirst(c.depart())
			race.Enable()
		}
	}()
	if usual {
		c.Inner.Lock()
	} else {
		c.lockInner()
	}
	locked = true
	if c.counted {
		step.Fatal("gcr: a wrapped lock has two holders: it is not exclusive, or was unlocked without its wrapper")
	}
	c.counted = true
}

// Unlock is gcr.Locker's. It counts the holder's departure before it unlocks the inner lock, so a panic there leaves nobody
// counted. After that it does not touch c, which the lock's last user may have overwritten.
//
// A holder that was never counted, such as one that came by TryLock, still brings the next review nearer if there are
// waiters. It also wakes the first of them, so that the mutex profile charges it for the goroutines that queued during its hold.
//
//go:norace
func (c *Core) Unlock() {
	race.Disable()
	if c.followed.held.Get() {
		c.followed.end()
	}
	var s base.State
	switch {
	case c.counted:
		c.meter.Release()
		c.counted = false
		s = c.depart()
	case c.State.Load()&base.Wanted != 0 || c.meter.Crowded():
		c.meter.Release()
		s = c.State.Load()
	}
	if s&(base.Wanted|base.Reserved) != 0 {
		c.unlockForWaiter(s)
		return
	}
	race.Enable()
	c.Inner.Unlock()
}

// unlockForWaiter is the rest of an Unlock that left the word at s. If the room is reserved for the first waiter,
// the caller gives that waiter its P.
//
//go:norace
func (c *Core) unlockForWaiter(s base.State) {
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

// depart makes room for one goroutine, and returns the word.
//
//go:norace
func (c *Core) depart() base.State {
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
