// Package policy decides who is served next, for how long, and how many stay active.
// It is plain arithmetic: no goroutines, no clock, no shared memory.
//
// Times are nanoseconds on a Clock, which never goes back.
package policy

import "time"

const (
	// Slice is the unit of fairness. It is the longest turn, the longest that a woken
	// goroutine is passed over, and the wait after which a loser reserves the lock.
	Slice = time.Millisecond

	// round is the time in which every greedy goroutine should get a turn.
	round = 2 * Slice

	// shortestTurn keeps a change of turn, which with a cold stack costs up to 1 µs,
	// a small share of the whole.
	shortestTurn = 16 * time.Microsecond

	// LookEvery is the longest time between two looks at the clock by active goroutines.
	LookEvery = Lapse / 3

	// Lapse is the absence after which a goroutine counts as gone. It outlasts a nap.
	Lapse = 100 * time.Microsecond
)

// Turn returns the length of a turn while active goroutines are seated and passive wait.
func Turn(active, passive int) time.Duration {
	return min(max(round/time.Duration(max(passive, 1)), shortestTurn)*time.Duration(max(active, 1)), Slice)
}

// Stride returns the number of acquisitions, from 1 to most, that take the time ahead,
// given that the last few took elapsed.
func Stride(ahead time.Duration, acquisitions uint64, elapsed time.Duration, most int) int {
	return int(min(acquisitions*uint64(min(max(ahead, 0), LookEvery))/uint64(max(elapsed, 1))+1, uint64(most)))
}
