package advice

import "time"

// A Governor searches for the best number of active goroutines, which is called the size here.
//
// One goroutine alone keeps the lock and its data in one core's cache. Several overlap their work
// outside the lock, but pay for moving cache lines. The best size depends on the load and on the price
// of a move, which on a virtual machine changes by the minute. So the Governor runs trials:
//
//	resting ──► measuring ──► settling ──► challenging
//	   ▲        the size       on a size    with that size
//	   │        that it has    next to it ◄── it won: go on in the same direction
//	   └───────────────────────────────────── it lost: go back, and try the other direction next
//
// The more a lost trial has cost, the longer the rest. The zero value starts at a size of two.
type Governor struct {
	limit    int // the size that is in force now
	previous int // the size to which a lost trial returns
	upward   bool
	waited   bool // somebody has been at the gate since the last trial began
	phase    phase
	rest     time.Duration
	restEnds int64

	start, deadline int64   // of the phase
	base            uint64  // acquisitions at the start of the phase
	trialStart      int64   // when the size changed
	trialBase       uint64  // acquisitions by then
	toBeat          float64 // acquisitions for each nanosecond, before the size changed
}

// A Load is what a Governor is told of its lock.
type Load struct {
	Acquisitions uint64 // a running count
	Active       int    // seats that are taken
	Gated        int    // goroutines at the gate
	Most         int    // the largest size that makes sense
}

type phase uint8

const (
	resting phase = iota
	measuring
	settling
	challenging
)

const (
	// sample is the length of one measurement.
	sample = 200 * time.Microsecond

	// settle is how long a new size is given to take effect, before it is measured.
	settle = 100 * time.Microsecond

	// margin is how much faster a larger set must be to be worth its cores.
	margin = 1.03

	// longestRest is the rest of a steady lock whose trials are cheap.
	longestRest = 64 * time.Millisecond

	// If trials are dear, the rest is restPerLoss times what one has lost, up to a second. They then
	// take about 1.5% of the time.
	restPerLoss = 64

	// glance is how often the rate is taken during a rest.
	glance = 4 * time.Millisecond
)

// Limit returns how many greedy goroutines should be active.
//
//go:norace
func (g *Governor) Limit() int {
	if g.limit == 0 {
		return 2
	}
	return g.limit
}

// Settled returns the size that won the latest trial.
//
//go:norace
func (g *Governor) Settled() int {
	if g.phase >= settling {
		return g.previous
	}
	return g.Limit()
}

// Resume has g begin a new measurement of the size on which it had settled.
//
//go:norace
func (g *Governor) Resume(now int64, acquisitions uint64) {
	*g = Governor{limit: g.Settled(), upward: true, phase: measuring, start: now, base: acquisitions, deadline: now + int64(sample)}
}

// Due reports whether the present phase is over.
//
//go:norace
func (g *Governor) Due(now int64) bool { return now >= g.deadline }

// Observe moves g on to its next phase. Call it when that is Due.
//
//go:norace
func (g *Governor) Observe(now int64, load Load) {
	rate := float64(load.Acquisitions-g.base) / float64(max(now-g.start, 1))
	length := sample
	g.waited = g.waited || load.Gated > 0
	switch g.phase {
	case resting:
		if g.loadHasChanged(rate, load) {
			g.rest, g.restEnds = g.rest/16, now
		}
		if now < g.restEnds {
			length = min(time.Duration(g.restEnds-now), glance)
		} else {
			g.toBeat, g.phase = rate, measuring
		}
	case measuring:
		g.toBeat = max(g.toBeat, rate)
		length = g.try(now, load)
	case settling:
		g.phase = challenging
	case challenging:
		length = g.judge(now, rate, load)
	}
	g.start, g.base, g.deadline = now, load.Acquisitions, now+int64(length)
}

// try begins a trial if there is a size to try. It returns the length of the next phase.
//
//go:norace
func (g *Governor) try(now int64, load Load) time.Duration {
	g.previous = min(g.Limit(), max(load.Most, 1))
	used := min(g.previous, load.Active)
	canGrow, canShrink := g.waited && g.previous < load.Most, used > 1
	g.waited = false
	switch {
	case canGrow && (g.upward || !canShrink):
		g.limit, g.upward = min(g.previous+(g.previous+1)/2, load.Most), true
	case canShrink:
		g.limit, g.upward = used-max(used/4, 1), false
	default:
		g.limit, g.phase = g.previous, measuring
		return sample
	}
	g.phase, g.trialStart, g.trialBase = settling, now, load.Acquisitions
	return settle
}

// judge ends a trial that ran at rate. It returns the length of the next phase.
//
//go:norace
func (g *Governor) judge(now int64, rate float64, load Load) time.Duration {
	won := rate*margin > g.toBeat // a smaller set wins a tie
	if g.upward {
		won = rate > g.toBeat*margin && load.Active > g.previous // a set that never filled was only lucky
	}
	if won {
		g.toBeat, g.rest = rate, 0
		return g.try(now, load)
	}
	lost := float64(now-g.trialStart) - float64(load.Acquisitions-g.trialBase)/max(g.toBeat, 1e-9)
	g.rest = min(max(4*g.rest, sample), max(longestRest, time.Duration(min(restPerLoss*lost, 1e9))))
	g.limit, g.upward, g.phase, g.restEnds = g.previous, !g.upward, resting, now+int64(g.rest)
	return min(g.rest, glance)
}

// upheaval is the factor by which the rate must move to show that the load has changed.
const upheaval = 1.4

// loadHasChanged reports whether a rest should end early.
//
// Heuristic new-load: the result of a trial holds only for the load under which it was run. The largest
// set is exempt, because a server's rate jumps about all the time and each trial would idle a core.
//
//go:norace
func (g *Governor) loadHasChanged(rate float64, load Load) bool {
	return g.Limit() < load.Most && (rate > g.toBeat*upheaval || rate*upheaval < g.toBeat)
}
