// Package wrap is what only gcr.Locker needs: it counts the goroutines that are let
// through to another lock, and switches that counting on and off.
package wrap

import (
	"sync"

	"github.com/gcrlock/gcrlock/gcr/internal/admission"
	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/internal/tuning"
)

// A Core is an admission.Lock whose active set is the goroutines that have been let
// through to Inner and have not unlocked it. Arrivals add to ingress and holders to
// the state word's count, so the two sides write different cache lines.
type Core struct {
	Inner  sync.Locker
	On     step.Uint64 // 1 while restriction is on
	Config tuning.Config
	Rules  admission.Rules
	queue  *admission.Queue
	egress uint64 // the bits of the word's count that are subtracted from Ingress
	lobby  lobby

	Ingress step.Uint64 // goroutines that ever became active
	_       pad

	State   step.Uint64 // its count is the egress
	Counted bool        // the holder is in Ingress; guarded by Inner
	_       pad

	calm calm
}

// pad keeps fields on separate cache lines, and on separate prefetched pairs.
type pad [120]byte

// Init prepares c, whose Inner and Config are set.
func (c *Core) Init() {
	config := &c.Config
	c.Rules = admission.Rules{
		Fixed: config.PassiveAt != 0, TurnAcquisitions: config.TurnAcquisitions, MaxBackoff: config.MaxBackoff,
		Most: usableCPUs, // an active goroutine without a CPU is what makes a spin lock collapse
	}
	if config.NUMA {
		if config.Machine == nil {
			config.Machine = realMachine()
		}
		c.Rules.Nodes = line.NewNodes(config.Machine)
	}
	if config.MaxPinned > 0 {
		c.Rules.Pin = func() func() { return pinWaiter(config.Machine, config.MaxPinned) }
	}
	c.queue = admission.NewQueue(&c.Rules)
	if c.Rules.Fixed {
		c.Rules.Limit.Store(int64(min(config.PassiveAt, admission.CountMask/2)))
	}
	if !config.SharedCounter {
		c.egress = admission.CountMask
	}
	c.switchOn(0) // a crowd may be waiting to start, and the lobby would let part of it through
}

// usableCPUs is read afresh each time, since GOMAXPROCS can change.
func usableCPUs() int { return min(step.Procs(), step.CPUs()) }

func (c *Core) Word() *step.Uint64 { return &c.State }

//go:norace
func (c *Core) Queue() *admission.Queue { return c.queue }

// Active returns the size of the active set. If s is out of date it errs high.
//
//go:norace
func (c *Core) Active(ingress uint64, s admission.State) int {
	return int((ingress - admission.Count(s)&c.egress) & admission.CountMask)
}

// passiveAt returns how many active goroutines send an arrival passive.
func (c *Core) passiveAt() int { return int(c.Rules.Limit.Load()) }

//go:norace
func (c *Core) Room(s admission.State) admission.Room {
	switch active := c.Active(c.Ingress.Load(), s); {
	case active == 0:
		return admission.Empty
	case active >= c.passiveAt():
		return admission.Full
	case active <= c.Config.RejoinAt:
		return admission.Ample
	}
	return admission.Vacant
}

func (c *Core) Enter(s admission.State) bool {
	ingress, next := c.Ingress.Load(), admission.Entering(s)
	return c.Active(ingress, s) < c.passiveAt() &&
		(next == s || c.State.CompareAndSwap(s, next)) &&
		c.Ingress.CompareAndSwap(ingress, ingress+1)
}

// LockRestricted is Lock while restriction is on. It enables the race detector.
//
//go:norace
func (c *Core) LockRestricted() {
	s, ingress := c.State.Load(), c.Ingress.Load()
	if s&admission.Detour != 0 || c.Rules.Nodes != nil || c.Active(ingress, s) >= c.passiveAt() ||
		!c.Ingress.CompareAndSwap(ingress, ingress+1) {
		c.admit(s)
	}
	race.Enable()
	c.Inner.Lock()
	if c.Counted {
		step.Fatal("gcr: a wrapped lock has two holders: it is not exclusive, or was unlocked without its wrapper")
	}
	c.Counted = true
}

//go:norace
func (c *Core) admit(s admission.State) {
	if s&admission.Due != 0 {
		c.reviewCalm(s)
	}
	if !admission.Open(s) || !c.Rules.Nodes.MayEnter() || !c.Enter(s) {
		admission.Acquire(c, nil)
	}
}

// Leave takes the holder out of the active set, before it unlocks the inner lock. It also
// serves one that came in uncounted, so that the mutex profile charges it for those who
// queued meanwhile.
//
//go:norace
func (c *Core) Leave() {
	if !c.Counted {
		admission.Released(c)
		return
	}
	if c.Counted = false; c.egress == 0 {
		c.Ingress.Add(^uint64(0))
	}
	s := c.State.Add(admission.Release)
	if s&admission.Held != 0 {
		// (Carry): several may leave before one enters. Held has no other use here.
		c.State.And(^admission.Held)
	}
	if s&admission.Unattended != 0 {
		admission.Released(c)
	}
}
