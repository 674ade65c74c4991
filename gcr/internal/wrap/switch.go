package wrap

import (
	"time"

	"github.com/gcrlock/gcrlock/spinpark"
)

// Counting the active goroutines costs time. So, as in the paper, a wrapper switches restriction off
// while its lock is calm, and on again when the lock is in trouble. This file is that automatic
// switch. The user's off switch is another, in package figures.

// A sensor notices trouble while restriction is off. A goroutine marks one of two slots while it is
// inside the inner lock's Lock. Restriction switches on when an arrival finds both slots marked. It also
// does so when two goroutines keep each other waiting, as they do if one of them has no CPU.
//
// Go has no thread-local storage, so a goroutine picks its slot by a hash of its stack address. When two
// goroutines pick the same slot, the hash is changed. The marks are not atomic, because an atomic store
// costs as much as the lock itself. If a mark is lost, the next arrival notices the trouble instead.
type sensor struct {
	multiplier uint32 // of the hash; at 0 every goroutine picks the first slot
	_          pad
	slots      [2]Slot
}

// A Slot is where one goroutine shows that it is inside the inner lock's Lock.
type Slot struct {
	marked  bool
	visits  uint8 // how many are left in this lap
	company bool  // the other slot was marked when this lap began
	began   int64 // the clock when this lap began
	_       pad
}

const (
	// A lap is so many visits to a slot. They are timed together, so the clock costs each about 1 ns.
	lap = 32

	// slowLap is the time for one lap that shows that two goroutines are keeping each other waiting.
	slowLap = time.Millisecond
)

// pick returns the index of the caller's slot.
//
//go:norace
func (s *sensor) pick() uint32 {
	return spinpark.Self() & (1<<(32-spinpark.DepthBits) - 1) * s.multiplier >> 31
}

// Slot returns the caller's slot. It returns nil if the caller must call FindSlot instead.
//
//go:norace
func (c *Core) Slot() *Slot {
	slot := &c.sensor.slots[c.sensor.pick()]
	if slot.marked || slot.visits == 0 {
		return nil
	}
	slot.visits--
	return slot
}

// Mark says whether the caller is inside the inner lock's Lock. If that panics, the mark stays
// until restriction is next switched on.
//
//go:norace
func (s *Slot) Mark(marked bool) { s.marked = marked }

// FindSlot is the slow path of Slot. It returns nil if it has switched restriction on.
//
//go:norace
func (c *Core) FindSlot() *Slot {
	s := &c.sensor
	pick := s.pick()
	slot, other := &s.slots[pick], &s.slots[1-pick]
	if slot.marked {
		if other.marked || c.Rules.Limit.Load() == 1 {
			s.multiplier = 0
			c.switchOn(time.Duration(spinpark.Now() - max(slot.began, other.began)))
			return nil
		}
		slot, other = other, slot
		s.multiplier += 0x9e3779b9
	}
	if slot.visits > 0 {
		return slot
	}
	now := spinpark.Now()
	took, paired := time.Duration(now-slot.began), slot.company && other.marked
	slot.visits, slot.company, slot.began = lap-1, other.marked, now
	if paired && took >= slowLap {
		slot.company = false
		c.switchOn(took)
		return nil
	}
	return slot
}

// Restriction stays on for calmPerStall times as long as the stall that switched it on. A lock that
// keeps stalling then loses 3% of its time to stalls, and one that does not is soon rid of the counting.
const (
	calmPerStall = 32
	shortestCalm = 2 * time.Millisecond
	longestCalm  = 800 * time.Millisecond
)

// A calm tracks whether a lock still needs restriction. Goroutines use it with no guard, because a race
// can only make a period end early or late.
type calm struct {
	since            int64
	period           time.Duration
	reviews, crowded int // in this period, and how many of them found passive goroutines
}

//go:norace
func (c *Core) switchOn(stall time.Duration) {
	c.calm = calm{since: spinpark.Now(), period: max(calmPerStall*min(stall, longestCalm/calmPerStall), shortestCalm)}
	c.sensor.slots[0].marked, c.sensor.slots[1].marked = false, false
	c.On.Store(1)
}

// reviewCalm is called whenever a review is due.
//
// Heuristic calm: restriction is switched off after a period in which goroutines were seldom passive, to
// save the cost of counting them. Those that are already counted or passive carry on as before.
//
//go:norace
func (c *Core) reviewCalm() {
	c.calm.reviews++
	if c.meter.Crowded() {
		c.calm.crowded++
		return
	}
	now := spinpark.Now()
	if time.Duration(now-c.calm.since).Abs() < c.calm.period || c.Config.AlwaysOn {
		return
	}
	if 2*c.calm.crowded < c.calm.reviews {
		c.On.Store(0)
	}
	c.calm = calm{since: now, period: c.calm.period}
}
