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
