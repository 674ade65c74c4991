//go:build gcrcheck

package figures

// Reset forgets every lock and every sample, so that a simulation repeats.
func Reset() {
	for i := range shards {
		if h := &shards[i]; h.sheets.buckets != nil || h.tracked.buckets != nil || h.guard != (shard{}).guard {
			*h = shard{}
		}
	}
	groups.named, groups.unnamed = set[group]{}, 0
	Holds.records = set[Record]{}
	holdRate.Store(0)
	pinnedHolds.Store(0)
}

// FollowEveryHold is SetHoldRate(1) for a simulation that has not begun.
func FollowEveryHold() {
	holdRate.Store(1)
	leastStride.Store(1)
}
