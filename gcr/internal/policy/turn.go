// Package policy decides how long a turn lasts, how many goroutines stay active
// and which NUMA node is served. It is plain arithmetic: no goroutines, no
// clock, no shared memory.
//
// Times are clock readings in nanoseconds. They may wrap, so only differences
// are compared.
package policy

import "time"

const (
	// round is the time in which every passive goroutine should get one turn.
	round = 10 * time.Millisecond

	// longestTurn bounds the wait behind a greedy holder when few are passive.
	longestTurn = time.Millisecond

	// shortestTurn keeps a change of turn, which with a cold stack costs up to 1 µs,
	// a small share of the whole.
	shortestTurn = 12 * time.Microsecond

	// MostPerTurn ends a turn by count should the clock stand still. No lock is
	// acquired this often in longestTurn.
	MostPerTurn = 1 << 18

	// slowAcquisition is the pace at which reading the clock in every Unlock
	// costs under 1%.
	slowAcquisition = 4 * time.Microsecond

	// crowdingWindow is the time within which a batch of collisions shows that
	// goroutines come straight back. Visitors take far longer to collide as often.
	crowdingWindow = 300 * time.Microsecond
)

// Turn returns the length of a turn that starts with passive goroutines waiting.
func Turn(passive int) time.Duration {
	return min(max(round/time.Duration(max(passive, 1)), shortestTurn), longestTurn)
}

// Slow reports whether acquisitions came so slowly that every Unlock should look
// at the clock.
func Slow(elapsed time.Duration, acquisitions uint64) bool {
	return elapsed/time.Duration(max(acquisitions, 1)) >= slowAcquisition
}

// Crowding reports whether a batch of collisions that took elapsed calls for a
// smaller active set.
func Crowding(elapsed time.Duration) bool { return elapsed >= 0 && elapsed < crowdingWindow }

// Reached reports whether the clock has reached deadline. A deadline that is
// absurdly far off was set by another clock, and counts as reached.
func Reached(now, deadline int64) bool {
	left := time.Duration(deadline - now)
	return left <= 0 || left > 10*time.Second
}
