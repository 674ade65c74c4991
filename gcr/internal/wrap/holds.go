package wrap

import (
	"sync/atomic"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A followed stands between a wrapper and its inner lock while the hold profile is on. It sees every
// hold, whether restriction is on or not.
type followed struct {
	core    *Core
	waiting atomic.Int32     // goroutines that are inside the inner lock's Lock
	held    step.Loose[bool] // the holder came this way

	// The inner lock guards these.
	counter advice.Meter
	timed   bool
}

// LockInner is Inner.Lock, and tells the hold profile. The race detector must be enabled.
func (c *Core) LockInner() {
	if figures.FollowsHolds() {
		c.followed.lock()
	} else {
		c.Inner.Lock()
	}
}

// EndHold is for the holder, before it unlocks Inner. The race detector must be disabled.
func (c *Core) EndHold() {
	if c.followed.held.Get() {
		c.followed.end()
	}
}

// TookInner is for a goroutine whose TryLock of the inner lock has succeeded. The race detector must be enabled.
func (c *Core) TookInner() {
	if figures.FollowsHolds() {
		c.followed.begin()
	}
}

//go:norace
func (f *followed) lock() {
	if f.core.meter.Crowded() { // the passive goroutines notice a long hold, so a crowd need not pay for wait
		f.core.Inner.Lock()
	} else {
		f.wait()
	}
	f.begin()
}

//go:norace
func (f *followed) wait() {
	race.Disable()
	f.waiting.Add(1)
	if f.held.Get() {
		f.sheet().KeptWaiting(0, spinpark.Now())
	}
	race.Enable()
	defer func() {
		race.Disable()
		f.waiting.Add(-1)
		race.Enable()
	}()
	f.core.Inner.Lock()
}

func (f *followed) sheet() *figures.Sheet { return engine.OwnSheet(f.core) }

//go:norace
func (f *followed) begin() {
	race.Disable()
	defer race.Enable()
	if f.counter.Blank() {
		f.counter.Start()
	}
	f.held.Set(true)
	hold := f.sheet().HoldBegins(&f.core.meter, &f.counter, false, f.waiting.Load() > 0)
	f.timed = hold != nil
	if f.timed {
		hold.Start()
	}
}

//go:norace
func (f *followed) end() {
	if s := f.sheet(); f.timed || s.KeepsWaiting() {
		s.HoldEnds(&f.core.meter, spinpark.Now(), f.timed, true)
	}
	f.counter.Release()
	f.held.Set(false)
}
