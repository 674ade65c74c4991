//go:build gcrcheck

package figures

import "github.com/gcrlock/gcrlock/gcr/internal/table"

// Reset forgets every lock and every sample, so that a simulation repeats.
func Reset() {
	for i := range shards {
		if h := &shards[i]; h.sheets.Len() > 0 || h.tracked.Len() > 0 || h.guard != (shard{}).guard {
			*h = shard{}
		}
	}
	groups.named, groups.unnamed = table.Set[group]{}, 0
	Holds.entries = table.Set[Entry]{}
	holdRate.Store(0)
	pinnedHolds.Store(0)
	allOff.Store(false)
	noteUnusual()
}

// FollowEveryHold is SetHoldRate(1) for a simulation that has not begun.
func FollowEveryHold() {
	holdRate.Store(1)
	leastStride.Store(1)
	noteUnusual()
}
