//go:build gcrcheck

package gcr

import (
	"testing"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/wrap"
	"github.com/gcrlock/gcrlock/internal/sim"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/internal/tuning"
)

type lockerRig struct {
	*Locker
	section
	inner limitedLock
}

// A limitedLock is an inner lock that checks how many it is given at once.
type limitedLock struct {
	step.Mutex
	held          bool
	inside, limit int
	refuses       bool // the next call of Lock panics
}

func (l *limitedLock) Lock() {
	if l.refuses {
		l.refuses = false
		sim.Point()
		panic(refusal{})
	}
	l.inside++
	require(l.limit == 0 || l.inside <= l.limit, "%d goroutines at the inner lock", l.inside)
	l.Mutex.Lock()
	l.inside, l.held = l.inside-1, true
}

func (l *limitedLock) TryLock() bool {
	sim.Point()
	if l.held {
		return false
	}
	l.Mutex.Lock() // another thread may get in first, which a TryLock need not wait for, but may
	l.held = true
	return true
}

func (l *limitedLock) Unlock() {
	l.held = false
	l.Mutex.Unlock()
}

type refusal struct{}

func newLockerRig(opts ...Option) *lockerRig {
	r := new(lockerRig)
	r.Locker = Wrap(&r.inner, opts...)
	c := &r.core
	if c.Config.PassiveAt != 0 {
		c.Config.AlwaysOn, r.inner.limit = true, c.Config.PassiveAt
	}
	if !c.Config.AlwaysOn {
		c.On.Raw = 0
	}
	engine.Prepare(c)
	c.State.Raw = ^(wrap.Departure - 1)
	if !c.Config.SharedCounter {
		c.Ingress.Raw = ^uint64(0)
	}
	return r
}

func twoNodes(c *tuning.Config) error {
	c.NUMA, c.Machine = true, &tuning.Machine{Nodes: []int{0, 2}, CurrentNode: func() int { return sim.Thread() % 2 * 2 }}
	return nil
}

// lopsided is a machine on which thread 0 has a node to itself.
func lopsided(c *tuning.Config) error {
	c.NUMA, c.Machine = true, &tuning.Machine{Nodes: []int{0, 1}, CurrentNode: func() int { return min(sim.Thread(), 1) }}
	return nil
}

// wandering is a machine on which a goroutine is on another node each time it asks.
func wandering(c *tuning.Config) error {
	asked := 0
	c.NUMA, c.Machine = true, &tuning.Machine{Nodes: []int{0, 1, 2}, CurrentNode: func() int { asked++; return asked % 4 }}
	return nil
}

func sharedCounter(c *tuning.Config) error {
	c.SharedCounter = true
	return nil
}

func (r *lockerRig) use() {
	r.Lock()
	r.write()
	r.Unlock()
}

func (r *lockerRig) tryFirst() {
	if !r.TryLock() {
		r.Lock()
	}
	r.write()
	r.Unlock()
}

// useOrRecover is use for a lock that may refuse.
func (r *lockerRig) useOrRecover() {
	defer func() {
		if cause := recover(); cause != nil && cause != (refusal{}) {
			panic(cause)
		}
	}()
	r.use()
}

// hog holds the lock until the given threads are blocked, and then uses it again.
func (r *lockerRig) hog(threads ...int) func() {
	r.Lock()
	return func() {
		awaitBlocked(threads...)
		r.write()
		r.Unlock()
		r.use()
	}
}

func (r *lockerRig) run(threads ...func()) sim.Program {
	return sim.Program{Threads: threads, AtRest: func() {
		requireNil(engine.AtRest(&r.core))
		active := r.core.Active(r.core.Ingress.Raw, r.core.State.Raw)
		require(active == 0, "at rest %d are active", active)
	}}
}

func TestCheckLocker(t *testing.T) {
	three := func(opts ...Option) func() sim.Program {
		return func() sim.Program {
			r := newLockerRig(opts...)
			return r.run(r.hog(1, 2), r.use, r.use)
		}
	}
	four := func(rounds int, opts ...Option) func() sim.Program {
		return func() sim.Program {
			r := newLockerRig(opts...)
			return r.run(r.hog(1, 2, 3), times(rounds, r.use), times(rounds, r.use), times(rounds, r.use))
		}
	}
	check(t,
		scenario{"two", 3, func() sim.Program {
			r := newLockerRig(Thresholds(1, 0))
			return r.run(times(2, r.use), r.use)
		}},
		scenario{"three", 2, three(Thresholds(1, 0))},
		scenario{"inner-lock-panics", 1, func() sim.Program {
			r := newLockerRig(Thresholds(1, 0))
			r.inner.refuses = true
			return r.run(r.useOrRecover, r.useOrRecover, r.useOrRecover)
		}},
		scenario{"switched-off-and-on", 1, func() sim.Program {
			r := newLockerRig(Thresholds(1, 0))
			r.inner.limit = 0 // those that pass straight through are not counted
			return r.run(r.hog(1, 2), times(2, r.use), r.use, switchOffAndOn)
		}},
		scenario{"switched-off", 1, func() sim.Program {
			r := newLockerRig(Thresholds(1, 0))
			r.inner.limit = 0
			return r.run(r.hog(1, 2), r.use, r.use, switchOff)
		}},
		scenario{"switching-on", 1, four(1)},
		scenario{"thresholds", 1, four(1, Thresholds(2, 0), TurnAcquisitions(1), MaxBackoff(2))},
		scenario{"shared-counter", 1, four(1, Thresholds(2, 1), sharedCounter)},
		scenario{"numa-three", 2, three(Thresholds(1, 0), twoNodes)},
		scenario{"numa-four", 1, four(1, Thresholds(1, 0), twoNodes)},
		scenario{"numa-wandering", 1, four(1, Thresholds(1, 0), wandering)},
		scenario{"governed", 1, func() sim.Program {
			r := newLockerRig(func(c *tuning.Config) error { c.AlwaysOn = true; return nil })
			greedy := times(2, greedily(&r.core, r.use))
			return r.run(r.hog(1, 2), greedy, greedy, r.use)
		}},
		scenario{"in-order-with-room-for-two", 1, func() sim.Program {
			r := newLockerRig(func(c *tuning.Config) error { c.AlwaysOn = true; return nil })
			engine.PrepareEveryP(&r.core)
			engine.PrepareSlowHolds(&r.core)
			hog := r.hog()
			late := func() { awaitBlocked(1, 2, 3); sim.Advance(int64(2 * base.Patience)); hog() }
			return r.run(late, r.use, r.use, r.use)
		}},
		scenario{"trylock", 1, func() sim.Program {
			r := newLockerRig(Thresholds(1, 0))
			return r.run(r.hog(1), r.use, times(2, greedily(&r.core, r.tryFirst)))
		}},
		scenario{"holds-followed", 1, followed(three(Thresholds(2, 0)))},
		scenario{"crowd", sampleOnly, four(60)},
		scenario{"numa-crowd", sampleOnly, four(60, Thresholds(2, 1), wandering)},
	)
}
