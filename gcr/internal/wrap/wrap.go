// Package wrap is the part of gcr.Locker that the other locks do not need. It counts the goroutines
// that have been let through to the user's lock, and it switches that counting on and off.
package wrap

import (
	"sync"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/internal/tuning"
)

// A Core is an engine.Lock with room for several goroutines. Those that are inside it have been let
// through to Inner, and have not unlocked that yet.
//
// Their number is the arrivals less the departures. Arrivals are counted in Ingress, and departures
// in the state word, so that the two sides write different cache lines.
type Core struct {
	Inner  sync.Locker
	On     step.Uint64 // 1 while restriction is on
	Rules  *engine.Rules
	egress uint64 // a mask for the word's count of departures; zero if those are taken from Ingress itself
	record *engine.Record
	Config tuning.Config
	sensor sensor

	Ingress step.Uint64 // how many goroutines have ever been let through
	_       pad

	State    step.Uint64 // the base lock's flags, and above them the count of departures
	meter    advice.Meter
	Counted  bool // the holder of Inner was counted in Ingress; guarded by Inner
	followed followed
	_        pad

	calm calm
}

const (
	// Departure is what a holder that leaves adds to the word.
	Departure base.State = 1 << 33
	countMask            = 1<<31 - 1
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
	c.Rules.Rules = advice.Rules{Fixed: config.PassiveAt != 0, TurnAcquisitions: config.TurnAcquisitions}
	c.Rules.MaxBackoff, c.Rules.Indirect = config.MaxBackoff, true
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
	race.Disable()
	c.record, c.followed.core = engine.NewRecord(c.Rules, &c.meter), c
	race.Enable()
	if c.Rules.Fixed {
		c.Rules.Limit.Store(int64(min(config.PassiveAt, countMask/2)))
	}
	if !config.SharedCounter {
		c.egress = countMask
	}
	c.switchOn(0) // a crowd may be waiting to start, and the sensor would let part of it through
}

func (c *Core) Load() base.State                         { return c.State.Load() }
func (c *Core) CompareAndSwap(old, next base.State) bool { return c.State.CompareAndSwap(old, next) }
func (c *Core) Free(s base.State) bool                   { return c.Active(c.Ingress.Load(), s) < c.passiveAt() }
func (c *Core) Meter() *advice.Meter                     { return &c.meter }

//go:norace
func (c *Core) Record() *engine.Record { return c.record }

// Active returns how many goroutines are inside. If s is out of date, the result is too high. A surplus
// Unlock may count a departure twice, which only leaves more room.
//
//go:norace
func (c *Core) Active(ingress uint64, s base.State) int {
	return int(max(int32(ingress-s/Departure&c.egress)<<1>>1, 0))
}

// passiveAt returns how many goroutines must be inside for an arrival to find no room.
func (c *Core) passiveAt() int { return int(c.Rules.Limit.Load()) }

//go:norace
func (c *Core) Room(s base.State) engine.Room {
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

// Enter counts the caller before it clears any flag, so that a reservation lasts until it has been used.
func (c *Core) Enter(s, next base.State) bool {
	ingress := c.Ingress.Load()
	if c.Active(ingress, s) >= c.passiveAt() || !c.Ingress.CompareAndSwap(ingress, ingress+1) {
		return false
	}
	if next != s {
		c.State.And(next | ^s)
	}
	return true
}
