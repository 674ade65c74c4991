package rw

import (
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// passing is what one P remembers of its readers that have passed a waiting writer.
type passing struct {
	writes step.Loose[uint16] // the lock's count of writes, when the P last looked
	since  step.Loose[uint16] // when the P first saw that count, in ticks
}

// Readers yield once there has been no write for patience ticks, which is about 200 µs. That is far above the gap between
// writes in an ordinary mix, where yields would halve the rate.
const tick, patience = 1 << 14, 12

// giveWay is for a reader that is about to use the given cell. Readers that use the word never give way, as in sync.
//
// Heuristic give-way: a writer that has been woken shuts out no reader until it runs. Readers that never
// block each keep a P for 10 ms. Behind thousands of them the writer would wait for many seconds, and so
// would every writer in the queue. So readers that keep passing waiting writers yield their P.
func (c *Core) giveWay(own *cell) {
	if !own.checkIsDue() || !c.meter.Crowded() || engine.Disabled(c) {
		return
	}
	writes, now := c.meter.Count(), uint16(spinpark.Now()/tick)
	if writes != own.writes.Get() {
		own.writes.Set(writes)
		own.since.Set(now)
	} else if step.Advice("give way", now-own.since.Get() > patience) && engine.Awaited(c) {
		spinpark.Yield()
	}
}
