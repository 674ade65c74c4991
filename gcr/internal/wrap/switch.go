package wrap

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A lobby watches for trouble while restriction is off and nobody is counted. A goroutine
// marks one of two seats while it is inside the inner Lock. Restriction switches on when
// an arrival finds both taken, or when a pair is kept waiting, as it is if one has no CPU.
//
// Go has no thread-local slots, so a goroutine picks its seat by a hash of its stack
// address. When two pick the same one the hash is changed, until they differ and
// share no cache line. The marks are plain, racy stores, because an atomic one
// costs as much as the lock itself. A lost mark only puts detection off until the
// next arrival.
type lobby struct {
	multiplier uint32 // of the hash; at 0 everyone picks the first seat
	_          pad
	seats      [2]Seat
}

// A Seat is a place in the lobby.
type Seat struct {
	Taken   bool
	visits  uint8 // modulo lap
	company bool  // the other seat was taken when this lap began
	began   int64
	_       pad
}

// lap is how many visits to a seat are timed together, so that the clock costs each 1 ns.
const lap = 32

// Seat returns the caller's seat if nothing more is needed, or else nil.
//
//go:norace
func (c *Core) Seat() *Seat {
	seat := &c.lobby.seats[spinpark.Self()*c.lobby.multiplier>>31]
	if seat.Taken || seat.visits == 0 {
		return nil
	}
	seat.visits--
	return seat
}

// Mark says whether the caller is inside the inner Lock. A mark that a panic there leaves behind lasts
// until restriction is next switched on.
//
//go:norace
func (s *Seat) Mark(taken bool) { s.Taken = taken }

// FindSeat is for a caller that Seat refused. It returns nil if it has switched
// restriction on.
//
//go:norace
func (c *Core) FindSeat() *Seat {
	l := &c.lobby
	pick := spinpark.Self() * l.multiplier >> 31
	seat, other := &l.seats[pick], &l.seats[1-pick]
	if seat.Taken {
		if seat, other = other, seat; seat.Taken || c.Rules.Limit.Load() == 1 {
			l.multiplier = 0
			c.switchOn(time.Duration(spinpark.Now() - max(seat.began, other.began)))
			return nil
		}
		l.multiplier += 0x9e3779b9
	}
	if seat.visits > 0 {
		return seat
	}
	now := spinpark.Now()
	took, paired := time.Duration(now-seat.began), seat.company && other.Taken
	if seat.visits, seat.company, seat.began = lap-1, other.Taken, now; paired && took >= policy.Slice {
		seat.company = false
		c.switchOn(took)
		return nil
	}
	return seat
}

// Restriction stays on for calmPerStall times as long as the stall that switched it on, so
// that a lock which keeps stalling loses 3% to that, and one which does not is soon rid of
// the counting.
const (
	calmPerStall = 32
	shortestCalm = 2 * time.Millisecond
	longestCalm  = 800 * time.Millisecond
)

// calm tracks whether a lock still needs restriction. It is plain memory: a race can only
// make a period end early or late.
type calm struct {
	since          int64
	period         time.Duration
	looks, crowded int // in this period, and how many of them found passive goroutines
}

//go:norace
func (c *Core) switchOn(stall time.Duration) {
	c.calm = calm{since: spinpark.Now(), period: max(calmPerStall*min(stall, longestCalm/calmPerStall), shortestCalm)}
	c.lobby.seats[0].Taken, c.lobby.seats[1].Taken = false, false
	c.On.Store(1)
}

// reviewCalm is called at each look. It switches restriction off after a
// period in which that seldom held anybody back. Goroutines that are counted or passive
// by then carry on as before.
//
//go:norace
func (c *Core) reviewCalm() {
	if c.calm.looks++; c.meter.Crowded() {
		c.calm.crowded++
		return
	}
	now := spinpark.Now()
	if time.Duration(now-c.calm.since).Abs() < c.calm.period || c.Config.AlwaysOn {
		return
	}
	if 2*c.calm.crowded < c.calm.looks {
		c.On.Store(0)
	}
	c.calm = calm{since: now, period: c.calm.period}
}
