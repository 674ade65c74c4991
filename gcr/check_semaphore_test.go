//go:build gcrcheck

package gcr

import (
	"testing"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/waitlist"
	"github.com/gcrlock/gcrlock/internal/sim"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A steered world calls before ahead of each atomic step.
type steered struct {
	sim.World
	before func(word unsafe.Pointer)
}

func (s steered) Access(word unsafe.Pointer, write bool) {
	s.before(word)
	s.World.Access(word, write)
}

// Thread 0 is asleep and first in a list. Again and again, thread 1 joins it, and reaches the
// semaphore while thread 2 is between adding a permit and handing that over.
func TestCheckSleeperIsNotRobbedForEver(t *testing.T) {
	world := sim.Current
	defer func() { sim.Current = world }()
	scenario{"robbed", sampleOnly, func() sim.Program {
		var guard waitlist.Guard
		var l waitlist.List
		var served, joined, posted, gone bool
		robberies, steps := 0, 0
		sim.Current = steered{world, func(unsafe.Pointer) {
			if me := sim.Thread(); me == 1 && !joined {
				joined = true
				sim.Await(func() bool { return posted })
			} else if me == 2 {
				steps++
				if steps == 2 {
					posted = true
					sim.Await(func() bool { return !joined || sim.Blocked(1) })
				}
			}
		}}
		wait := func() {
			guard.Lock()
			guard.Park(&l, nil, false, false)
			guard.Unlock()
		}
		settle := func() { sim.Await(func() bool { return served || sim.Blocked(0) }) }
		sleeper := func() {
			wait()
			served = true
		}
		robber := func() {
			defer func() { gone = true }()
			settle()
			for ; !served; settle() {
				wait()
				joined, posted = false, false
				robberies++
				require(robberies <= int(step.Bound(waitlist.Generation)), "the first waiter was passed %d times", robberies)
			}
		}
		waker := func() {
			for {
				sim.Await(func() bool { return joined || gone })
				if gone {
					return
				}
				steps = 0
				guard.Lock()
				guard.WakeFirst(&l)
				guard.Unlock()
				settle()
			}
		}
		return sim.Program{Threads: []func(){sleeper, robber, waker}, AtRest: nothing}
	}}.check(t, illAdvised(machine(1, 0)), 1, 20)
}
