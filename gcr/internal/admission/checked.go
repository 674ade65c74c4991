//go:build gcrcheck

package admission

import (
	"fmt"
	"math"

	"github.com/gcrlock/gcrlock/internal/sim"
)

// Brink is a state word whose count and tick both wrap within two releases.
const Brink = (CountMask-1)<<countShift | (MostStride-2)<<tickShift

// Reset forgets every lock, so that a simulation repeats.
func Reset() {
	queues.Reset()
	clear(trails[:min(sim.Procs(), len(trails))])
}

// Prepare gives a lock a queue whose counters are about to wrap.
func Prepare(lock Lock) {
	q := lockQueue(lock)
	for i := range q.lines {
		q.lines[i].StartAt(math.MaxUint32)
	}
	q.acquisitions = math.MaxUint64 - 1
	q.guard.Unlock()
}

// MakeGreedy makes the caller count as greedy on its next visit, and makes that a look.
func MakeGreedy(lock Lock, self uintptr, now int64) {
	t := trailOf(Address(lock.Word()))
	t.self, t.sightings, t.seen = self, math.MaxInt16, now
	if lock.Word().Raw&Due == 0 {
		lock.Word().Raw |= tickMask
	}
}

// Evict sweeps the table until a lock's queue is gone, if nobody needs it.
func Evict(lock Lock) { queues.Evict(Address(lock.Word())) }

// AtRest returns an error unless lock is as good as new.
func AtRest(lock Lock) error {
	if s := lock.Word().Raw; s&(Held|Reserved|Unattended|Crowded) != 0 {
		return fmt.Errorf("at rest the word is %#x", s)
	}
	q := findQueue(lock)
	if q == nil {
		return nil
	}
	defer q.guard.Unlock()
	if q.passive != [2]int{} || q.waking != [2]int{} || q.awake != 0 {
		return fmt.Errorf("at rest the crowd is %+v", q.crowd)
	}
	lines := q.lines[:]
	if q.rules.Nodes != nil {
		lines = q.rules.Nodes.Lines
	}
	for i := range lines {
		if !lines[i].AtRest() {
			return fmt.Errorf("at rest a line is %+v", &lines[i])
		}
	}
	return nil
}
