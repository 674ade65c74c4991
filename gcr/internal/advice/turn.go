package advice

import "time"

// These three constants set the length of a turn. Longer turns give a higher rate, because each change
// of turn costs a park and a wake-up. Shorter turns give shorter waits.
const (
	// round is the time in which every greedy goroutine should get a turn.
	round = 2 * time.Millisecond

	// shortestTurn keeps the changes of turn cheap in a large crowd, whose round is therefore longer.
	shortestTurn = 20 * time.Microsecond

	// LongestTurn keeps the waits short in a small crowd.
	LongestTurn = time.Millisecond
)

// Turn returns the length of a turn, given how many goroutines are active and how many wait at the gate.
// With several active, each turn is that many times as long, so turns end as often as they do with one.
func Turn(active, atGate int) time.Duration {
	share := max(round/time.Duration(max(atGate, 1)), shortestTurn)
	return min(share*time.Duration(max(active, 1)), LongestTurn)
}

// ReviewEvery is the longest time between two reviews of an active goroutine. A review renews the
// goroutine's seat, so this must be well under seatEpoch.
const ReviewEvery = 33 * time.Microsecond

// Stride returns how many acquisitions should go by before the next review: from 1 to most. It aims at
// the time ahead, given that the last few acquisitions took elapsed.
func Stride(ahead time.Duration, acquisitions uint64, elapsed time.Duration, most int) int {
	return int(min(acquisitions*uint64(min(max(ahead, 0), ReviewEvery))/uint64(max(elapsed, 1))+1, uint64(most)))
}
