package rw

import (
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// passing is what one P remembers of its readers that have passed a waiting writer.
type passing struct {
	writes step.Loose[uint16] // the lock's count of writes, when the P last looked
	reads  step.Loose[uint16] // on this P since then
}

// Readers begin to yield after readsBeforeYield reads with no write, and then do so once in readsPerYield.
// The first is far above the gap between writes in an ordinary mix, where yields would halve the rate.
const readsBeforeYield, readsPerYield = 1 << 14, 16

// giveWay is for a reader that finds writers waiting, before it takes its read lock.
//
// Heuristic give-way: a writer that has been woken shuts out no reader until it runs. Readers that never
// block each keep a P for 10 ms. Behind thousands of them the writer would wait for many seconds, and so
// would every writer in the queue. So readers that keep passing waiting writers yield their P now and then.
func (c *Core) giveWay() {
	own := &ownRow()[c.column()].passing
	switch writes, reads := c.meter.Count(), own.reads.Get(); {
	case writes != own.writes.Get():
		own.writes.Set(writes)
		own.reads.Set(0)
	case int32(reads) < step.Bound(readsBeforeYield):
		own.reads.Set(reads + 1)
	default:
		own.reads.Set(reads - min(reads, readsPerYield))
		if engine.Awaited(c) {
			spinpark.Yield()
		}
	}
}
