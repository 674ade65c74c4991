package wrap

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/admission"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A lobby detects contention while restriction is off and nobody is counted. A goroutine
// marks one of two seats while it is inside the inner Lock, and one that finds both
// taken switches restriction on.
//
// Go has no thread-local slots, so a goroutine picks its seat by a hash of its stack
// address. When two pick the same one the hash is changed, until they differ and
// share no cache line. The marks are plain, racy stores, because an atomic one
// costs as much as the lock itself. A lost mark only puts detection off until the
// next arrival.
type lobby struct {
	multiplier uint32 // of the hash; at 0 everyone picks the first seat
	_          pad
	seats      [2]seat
}

type seat struct {
	taken bool
	_     pad
}

// Lock locks the inner lock, once the caller is among the active goroutines.
//
//go:norace
func (c *Core) Lock() {
	race.Disable()
	if c.On.Load() == 0 {
		seat := &c.lobby.seats[spinpark.Self()*c.lobby.multiplier>>31]
		if seat.taken {
			seat = c.lobby.other(seat)
		}
		if seat != nil {
			race.Enable()
			seat.taken = true
			c.Inner.Lock()
			seat.taken = false
			return
		}
		c.switchOn()
	}
	c.lockRestricted()
}

// other returns a free seat for a goroutine whose pick was taken, or nil if there
// are too many goroutines for the CPUs or the seats.
//
//go:norace
func (l *lobby) other(picked *seat) *seat {
	other := &l.seats[0]
	if other == picked {
		other = &l.seats[1]
	}
	if other.taken || usableCPUs() == 1 {
		l.multiplier = 0
		return nil
	}
	l.multiplier += 0x9e3779b9
	return other
}

const (
	shortestCalm = 25 * time.Millisecond
	longestCalm  = 800 * time.Millisecond
)

// calm tracks whether a lock still needs restriction.
type calm struct {
	period, since, passivations step.Int64
}

func (c *Core) switchOn() {
	c.calm.since.Store(spinpark.Now())
	c.On.Store(1)
}

// reviewCalm switches restriction off after a period in which it did nothing.
// Goroutines that are counted or passive by then carry on as before.
//
//go:norace
func (c *Core) reviewCalm() {
	now, period := spinpark.Now(), max(c.calm.period.Load(), int64(shortestCalm))
	if time.Duration(now-c.calm.since.Load()).Abs() < time.Duration(period) || c.Config.AlwaysOn {
		return
	}
	c.calm.since.Store(now)
	census := admission.CensusOf(c)
	if census.Passive == 0 && int64(census.Passivations) == c.calm.passivations.Load() && c.On.Swap(0) != 0 {
		c.calm.period.Store(min(2*period, int64(longestCalm)))
	}
	c.calm.passivations.Store(int64(census.Passivations))
}
