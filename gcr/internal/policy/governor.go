package policy

import "time"

// A Governor chooses between two sizes of active set by trying both.
//
// Solo keeps one goroutine active, so the lock and its data stay in one cache.
// Shared lets in whoever finds room, so work outside the lock overlaps. Which is
// faster depends on the workload and on the price of moving a cache line, and on
// a virtual machine that price changes by the minute.
//
// The Governor rests, measures the mode it is in, switches, lets the switch
// settle, measures again and keeps the new mode if it is faster. Each time the
// mode stays the same it rests twice as long, or four times after a rout.
//
// The zero value starts in shared mode.
type Governor struct {
	solo     bool
	phase    phase
	rest     time.Duration
	deadline int64
	start    int64   // when the phase began
	base     uint64  // acquisitions by then
	toBeat   float64 // acquisitions per nanosecond before the switch
}

type phase uint8

const (
	resting phase = iota
	measuring
	settling
	challenging
)

const (
	// settleTime covers a watcher's nap and the wake-up of an idle thread.
	settleTime = 150 * time.Microsecond

	// sampleTime is the length of one measurement.
	sampleTime = 300 * time.Microsecond

	// At longestRest the losing mode runs 1.4% of the time.
	shortestRest = 500 * time.Microsecond
	longestRest  = 32 * time.Millisecond

	// A challenger below this share of the rate to beat has lost beyond doubt.
	rout = 0.75

	// mustGain is how much faster a challenger must be. A tie proves nothing: with many
	// goroutines runnable, a trial of solo mode ends before it has parked them all.
	mustGain = 1.03
)

// Solo reports whether one goroutine alone should be active.
//
//go:norace
func (g *Governor) Solo() bool { return g.solo }

// Deadline returns when Observe next has something to do.
//
//go:norace
func (g *Governor) Deadline() int64 { return g.deadline }

// Observe tells g the time and the lock's running count of acquisitions.
//
//go:norace
func (g *Governor) Observe(now int64, acquisitions uint64) {
	if !Reached(now, g.deadline) {
		return
	}
	rate := float64(acquisitions-g.base) / float64(max(now-g.start, 1))
	length := sampleTime
	switch g.phase {
	case resting:
		g.toBeat, g.phase = rate, measuring
	case measuring:
		g.toBeat, g.solo = max(g.toBeat, rate), !g.solo
		g.phase, length = settling, settleTime
	case settling:
		g.phase = challenging
	case challenging:
		g.judge(rate)
		g.phase, length = resting, g.rest
	}
	g.start, g.base, g.deadline = now, acquisitions, now+int64(length)
}

// judge ends a trial in which the challenging mode ran at rate.
//
//go:norace
func (g *Governor) judge(rate float64) {
	switch {
	case rate > g.toBeat*mustGain:
		g.rest = shortestRest
		return
	case rate < g.toBeat*rout:
		g.rest *= 4
	default:
		g.rest *= 2
	}
	g.solo, g.rest = !g.solo, min(max(g.rest, shortestRest), longestRest)
}
