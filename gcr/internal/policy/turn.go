// Package policy works out how long a turn is, and how many goroutines stay active.
// It is plain arithmetic: no goroutines, no clock, no shared memory.
//
// Times are nanoseconds on a Clock, which never goes back.
package policy

import "time"

const (
	// Slice is the unit of fairness. It is the longest turn, and the longest watch.
	Slice = time.Millisecond

	// Quantum is how many times in a row a goroutine may be seen at a contended lock,
	// with no Lapse in between, before it is greedy.
	Quantum = 16

	// round is the time in which every greedy goroutine should get a turn.
	round = 2 * Slice

	// A turn lasts for changesPerTurn times what a change of turn costs, and for
	// shortestTurn at least. A change costs up to 1 µs with a cold stack, and over ten times
	// that if the runtime wakes an idle thread for it.
	changesPerTurn = 8
	shortestTurn   = 16 * time.Microsecond

	// ShortestFullTurn is the shortest turn when the active set has every P. Such a set gains nothing
	// over an unrestricted lock that could pay for frequent changes of turn.
	ShortestFullTurn = 100 * time.Microsecond

	// LookEvery is the longest time between two looks at the clock by active goroutines.
	LookEvery = Lapse / 3

	// Lapse is the absence after which a goroutine counts as gone. It outlasts a nap.
	Lapse = 100 * time.Microsecond
)

// An average follows the last 16 or so of some short times, in nanoseconds.
type average int32

//go:norace
func (a *average) add(d time.Duration) { *a += (average(min(max(d, 0), time.Second)) - *a) / 16 }

// A Change is the running average of what a change of turn costs.
type Change struct{ cost average }

// Took records one change. A goroutine that lost its CPU meanwhile counts for little.
//
//go:norace
func (c *Change) Took(d time.Duration) { c.cost.add(min(d, shortestTurn+time.Duration(c.cost))) }

// Turn returns the length of a turn while active goroutines are seated and passive wait.
//
//go:norace
func (c *Change) Turn(active, passive int) time.Duration {
	shortest := max(changesPerTurn*time.Duration(c.cost), shortestTurn)
	return min(max(round/time.Duration(max(passive, 1)), shortest)*time.Duration(max(active, 1)), Slice)
}

// Stride returns the number of acquisitions, from 1 to most, that take the time ahead,
// given that the last few took elapsed.
func Stride(ahead time.Duration, acquisitions uint64, elapsed time.Duration, most int) int {
	return int(min(acquisitions*uint64(min(max(ahead, 0), LookEvery))/uint64(max(elapsed, 1))+1, uint64(most)))
}
