// Package spinpark is how a goroutine waits: it spins for a budget of time while
// the scheduler has nothing better to run, backs off, and parks.
package spinpark

import (
	"time"

	"github.com/gcrlock/gcrlock/internal/step"
)

const (
	// switchCost is what a park and a wake-up cost on a busy P.
	switchCost = time.Microsecond

	// monitorAfter is how long a Spinner uses the spin hint before it waits on the
	// word itself, which on arm64 saves power but can oversleep.
	monitorAfter = 2 * time.Microsecond

	// leastTick is the least that a clock reading counts for, so that budgets run
	// out even on a coarse or a frozen clock.
	leastTick = 10 * time.Nanosecond
)

// A Spinner is one bounded busy wait. The zero value is ready.
type Spinner struct {
	spent   time.Duration
	last    int64
	started bool
}

// Spent returns how long s has spun.
func (s *Spinner) Spent() time.Duration { return s.spent }

// Wait spins for a moment, longer as the wait goes on, in the hope that word stops
// holding old. It returns false, without spinning, if s has used up budget: the caller should then park.
// If the scheduler has a better use for the P, the budget is about a microsecond at most.
func (s *Spinner) Wait(word *uint64, old uint64, budget time.Duration) bool {
	if s.spent >= budget || !CanSpin() && !s.beatsASwitch() {
		return false
	}
	if s.spent >= monitorAfter {
		waitWord(word, old)
	}
	s.Delay(step.Gap(s.spent))
	return true
}

// beatsASwitch reports whether s should go on although its P has other work.
//
// Heuristic busy-spin: a wait that ends within switchCost is cheaper than a park, if the holder is running.
func (s *Spinner) beatsASwitch() bool { return s.spent < switchCost && parallel() }

// Delay spins for d without touching shared memory.
func (s *Spinner) Delay(d time.Duration) {
	if !s.started {
		s.started, s.last = true, Now()
	}
	for end := s.spent + d; s.spent < end; {
		s.Hints(1)
	}
}

// Hints executes the CPU's spin hint n times.
func (s *Spinner) Hints(n int) {
	for range n {
		pause()
	}
	now := Now()
	if s.started {
		s.spent += max(time.Duration(now-s.last), leastTick)
	}
	s.started, s.last = true, now
}

// Nap pauses for some tens of microseconds, and then yields. On Linux it uses almost no CPU, unless a
// long timer slack would make it oversleep. Unlike time.Sleep it does not round up to a millisecond, and
// testing/synctest does not take it for durable blocking. Spent counts it as one clock reading.
func (s *Spinner) Nap() {
	if step.Checked {
		step.Simulated().Nap()
	} else {
		sleepThread()
	}
	Yield()
	s.spent += leastTick
	s.started = false
}
