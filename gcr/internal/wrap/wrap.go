// Package wrap is what only gcr.Locker needs: it counts the goroutines that are let
// through to another lock, and switches that counting on and off.
package wrap

import (
	"sync"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/plain"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/internal/tuning"
)

// A Core is an engine.Lock whose places are held by the goroutines that have been let
// through to Inner and have not unlocked it. Arrivals add to ingress and holders to
// the state word's count, so the two sides write different cache lines.
type Core struct {
	Inner  sync.Locker
	On     step.Uint64 // 1 while restriction is on
	Config tuning.Config
	Rules  *engine.Rules
	record *engine.Record
	egress uint64 // the bits of the word's count that are subtracted from Ingress
	lobby  lobby

	Ingress step.Uint64 // goroutines that ever became active
	_       pad

	State   step.Uint64 // the plain lock's flags, and above them the egress
	meter   advice.Meter
	Counted bool // the holder is in Ingress; guarded by Inner
	_       pad

	calm calm
}

const (
	// Departure is what a holder that leaves adds to the word.
	Departure plain.State = 1 << 33
	countMask             = 1<<31 - 1
)

// pad keeps fields on separate cache lines, and on separate prefetched pairs.
type pad [120]byte

// Init prepares c, whose Inner and Config are set.
func (c *Core) Init() {
	config := &c.Config
	c.Rules = &new(struct {
		_     pad
		rules engine.Rules
		_     pad
	}).rules
	c.Rules.Rules = advice.Rules{
		Fixed: config.PassiveAt != 0, TurnAcquisitions: config.TurnAcquisitions, MaxBackoff: config.MaxBackoff,
	}
	if config.NUMA {
		if config.Machine == nil {
			config.Machine = realMachine()
		}
		c.Rules.Nodes = advice.NewNodes(config.Machine, config.AlwaysOn)
	}
	if config.MaxPinned > 0 {
		machine, most := config.Machine, config.MaxPinned
		c.Rules.Pin = func() func() { return pinWaiter(machine, most) }
	}
	c.record = engine.NewRecord(c.Rules, &c.meter)
	if c.Rules.Fixed {
		c.Rules.Limit.Store(int64(min(config.PassiveAt, countMask/2)))
	}
	if !config.SharedCounter {
		c.egress = countMask
	}
	c.switchOn(0) // a crowd may be waiting to start, and the lobby would let part of it through
}

func (c *Core) Load() plain.State                         { return c.State.Load() }
func (c *Core) CompareAndSwap(old, next plain.State) bool { return c.State.CompareAndSwap(old, next) }
func (c *Core) Free(s plain.State) bool                   { return c.Active(c.Ingress.Load(), s) < c.passiveAt() }
func (c *Core) Meter() *advice.Meter                      { return &c.meter }

//go:norace
func (c *Core) Record() *engine.Record { return c.record }

// Active returns the size of the active set. If s is out of date it errs high. An Unlock by a
// goroutine that is not the holder may count a departure twice, which only leaves more room.
//
//go:norace
func (c *Core) Active(ingress uint64, s plain.State) int {
	return int(max(int32(ingress-s/Departure&c.egress)<<1>>1, 0))
}

// passiveAt returns how many active goroutines send an arrival passive.
func (c *Core) passiveAt() int { return int(c.Rules.Limit.Load()) }

//go:norace
func (c *Core) Room(s plain.State) engine.Room {
	switch active := c.Active(c.Ingress.Load(), s); {
	case active == 0:
		return engine.Empty
	case active >= c.passiveAt():
		return engine.Full
	case active <= c.Config.RejoinAt:
		return engine.Ample
	}
	return engine.Vacant
}

// Enter takes the place first, so that a reservation lasts until it has been used.
func (c *Core) Enter(s, next plain.State) bool {
	ingress := c.Ingress.Load()
	if c.Active(ingress, s) >= c.passiveAt() || !c.Ingress.CompareAndSwap(ingress, ingress+1) {
		return false
	}
	if next != s {
		c.State.And(next | ^s)
	}
	return true
}

// LockRestricted is Lock while restriction is on. It enables the race detector.
//
//go:norace
func (c *Core) LockRestricted() {
	s, due := c.State.Load(), c.meter.Due()
	if due {
		c.reviewCalm()
	}
	if due || s&(plain.Reserved|plain.Hints) != 0 || !c.Rules.Nodes.MayEnter() || !c.Enter(s, s) {
		engine.Acquire(c, nil)
	}
	race.Enable()
	locked := false
	defer func() {
		if !locked { // a panic, or runtime.Goexit
			race.Disable()
			c.depart()
			race.Enable()
		}
	}()
	c.Inner.Lock()
	if locked = true; c.Counted {
		step.Fatal("gcr: a wrapped lock has two holders: it is not exclusive, or was unlocked without its wrapper")
	}
	c.Counted = true
}

// Leave takes the holder out of the active set. That comes before it unlocks the inner lock, so
// a panic there leaves no place taken. It also serves a holder that came in uncounted, so that the
// mutex profile charges it for those who queued meanwhile.
//
//go:norace
func (c *Core) Leave() {
	if !c.Counted {
		engine.WakeHead(c)
		return
	}
	c.Counted = false
	c.meter.Release()
	c.depart()
}

// depart gives up one place.
//
//go:norace
func (c *Core) depart() {
	if c.egress == 0 {
		c.Ingress.Add(^uint64(0))
	}
	if c.State.Add(Departure)&plain.Wanted != 0 {
		engine.WakeHead(c)
	}
}
