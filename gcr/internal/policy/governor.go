package policy

import "time"

// A Governor searches for the best size of active set.
//
// One goroutine alone keeps the lock and its data in one cache. More overlap their work
// outside the lock, and pay for moving cache lines. The best number depends on the
// workload and on the price of a move, which on a virtual machine changes by the minute.
//
// The Governor rests, measures the size it has, tries a neighbouring one, and keeps that
// if it is better. It then goes straight on in the same direction. After a failure it
// turns round, and rests for longer the more the trials have cost, or until the load changes.
//
// Two steps get more care, because on a busy machine a short sample is often wrong. A larger set is
// not measured until it has filled, since its new member may need a thread that is slow to wake.
// And the largest set is given up only after several wins of a smaller one, since that idles a core
// which the program was using.
//
// The zero value starts at two.
type Governor struct {
	limit    int // in force now
	previous int // what a failed trial returns to
	upward   bool
	waited   bool // somebody has been at the gate since the last trial began
	phase    phase
	lead     uint8 // wins less losses of a smaller set against the largest
	rest     time.Duration
	restEnds int64

	start, deadline int64   // of the phase
	base            uint64  // acquisitions at its start
	trialStart      int64   // when the size changed
	trialBase       uint64  // acquisitions by then
	toBeat          float64 // acquisitions per nanosecond before the change
}

// A Load is what a Governor is told of its lock.
type Load struct {
	Acquisitions uint64 // a running count
	Active       int    // seats taken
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
	sample = 2 * Lapse

	// longestFill is how long a larger set may take to fill. It covers a slow wake-up of a thread.
	longestFill = 2 * Slice

	// leadToShrink is the lead that a smaller set needs over the largest. If chance gives it one
	// trial in seven, it gets that lead about once in 200 attempts.
	leadToShrink = 3

	// longestRest is the time to notice a change in a steady lock, unless trials are dear. It
	// keeps a lock's trials to about 0.5% of one core.
	longestRest = 64 * Slice

	// restPerLoss keeps the time lost to trials near 1%, up to a second's rest.
	restPerLoss = 64

	// While resting, the rate is taken every glance. If it has moved by a factor of upheaval,
	// the load is another, and what the trials showed no longer holds. That does not end the rest of
	// the largest set: a server's rate moves so all the time, and each trial would hold a goroutine off.
	glance   = 2 * round
	upheaval = 1.4

	// margin is how much faster a larger set must be to be worth its cores.
	margin = 1.03

	// A sample of under fewAcquisitions is mostly chance. Of two
	// sets that both move cache lines, the larger then wins unless the smaller is faster by beyondChance.
	// A lock with none has collapsed, and must be free to shrink.
	fewAcquisitions, beyondChance = 16, 2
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

// TrialLeft returns how long the present trial has yet to run.
//
//go:norace
func (g *Governor) TrialLeft(now int64) time.Duration {
	switch left := max(time.Duration(g.deadline-now), 0); g.phase {
	case settling:
		return left + sample
	case challenging:
		return left
	}
	return 0
}

// Resume has g begin a new measurement of the size that it had settled on.
//
//go:norace
func (g *Governor) Resume(now int64, acquisitions uint64) {
	*g = Governor{limit: g.Settled(), upward: true, phase: measuring, start: now, base: acquisitions, deadline: now + int64(sample)}
}

// Due reports whether Observe has something to do.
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
		if g.Limit() < load.Most && (rate > g.toBeat*upheaval || rate*upheaval < g.toBeat) {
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
		if g.upward && load.Active <= g.previous && time.Duration(now-g.trialStart) < longestFill {
			length = Lapse
		} else {
			g.phase = challenging
		}
	case challenging:
		length = g.judge(now, rate, load)
	}
	g.start, g.base, g.deadline = now, load.Acquisitions, now+int64(length)
}

// try begins a trial if there is a size to try, and returns the length of the next phase.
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
	return Lapse
}

// judge ends a trial that ran at rate, and returns the length of the next phase.
//
//go:norace
func (g *Governor) judge(now int64, rate float64, load Load) time.Duration {
	wins := g.beats(rate, load)
	if !g.upward && g.previous == load.Most && g.needsRematch(wins) {
		g.limit, g.phase, g.toBeat = g.previous, measuring, 0
		return sample
	}
	g.lead = 0
	if wins {
		g.toBeat, g.rest = rate, 0
		return g.try(now, load)
	}
	lost := float64(now-g.trialStart) - float64(load.Acquisitions-g.trialBase)/max(g.toBeat, 1e-9)
	g.rest = min(max(4*g.rest, sample), max(longestRest, time.Duration(min(restPerLoss*lost, 1e9))))
	g.limit, g.upward, g.phase, g.restEnds = g.previous, !g.upward, resting, now+int64(g.rest)
	return min(g.rest, glance)
}

// beats reports whether the size on trial, which ran at rate, did better than the one before.
//
//go:norace
func (g *Governor) beats(rate float64, load Load) bool {
	n := g.toBeat * float64(sample)
	few := n >= 1 && n < fewAcquisitions && min(g.limit, g.previous) > 1
	switch {
	case few && g.upward:
		return rate*beyondChance > g.toBeat
	case few:
		return rate > g.toBeat*beyondChance
	case g.upward: // a larger set that never filled has only had a lucky sample
		return rate > g.toBeat*margin && load.Active > g.previous
	}
	return rate*margin > g.toBeat // a smaller set wins a tie
}

// needsRematch scores one trial of a smaller set against the largest. It reports whether the
// question is still open: the smaller set has led, but not yet by leadToShrink.
//
//go:norace
func (g *Governor) needsRematch(won bool) bool {
	switch {
	case won:
		g.lead++
		return g.lead < leadToShrink
	case g.lead > 0:
		g.lead--
		return true
	}
	return false
}
