//go:build !gcrcheck

package rw

import (
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/spinpark"
)

func read(c *Core) {
	c.RLock(RLockSlow)
	c.RUnlock(RUnlockSlow)
}

// A writer that was taken for a reader for ever would start afresh at each Lock, and never be restricted.
func TestOnlyRecentReadsMakeAWriterGreedy(t *testing.T) {
	c := new(Core)
	afterReads := func(ago time.Duration) bool {
		recent := pace{reading: spinpark.Now() - int64(ago), lock: c.address(), stride: MostUnlooked}
		for i := range paces {
			paces[i] = recent
		}
		_, yes := c.keptReading()
		return yes
	}
	defer clear(paces[:])
	if afterReads(2 * policy.Lapse) {
		t.Error("old reads count")
	}
	for tries := 0; !afterReads(0); tries++ { // the thread may lose its CPU in between
		if tries == 10_000 {
			t.Fatal("recent reads never count")
		}
	}
}

// A look that went to counting overlaps would leave the writers' time unread, and so put off the bar.
func TestOverlappingReaderStillTimesTheWriters(t *testing.T) {
	defer clear(paces[:])
	defer clear(heats[:])
	for range 100 { // a thread that loses its CPU looks twice, and so shows nothing
		c := new(Core)
		c.State.Store(awaited + 2*Reader)
		*c.heat() = heat{proc: 1<<16 - 1} // the other reader's
		due := pace{reading: spinpark.Now(), lock: c.address()}
		for i := range paces {
			paces[i] = due
		}
		if c.finishRead(c.State.Load(), nil); c.State.Load()&timing == 0 {
			t.Fatal("a reader whose look was due passed a writer, and did not start its time")
		}
	}
}
