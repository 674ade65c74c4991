//go:build !gcrcheck

package rw

import (
	"runtime"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/internal/race"
)

// Thousands of readers that have timed out may be queueing for the guard. The test holds it in their place.
func TestAdmittedReaderNeedsNoGuard(t *testing.T) {
	if race.Enabled {
		t.Skip("calls the lock's inside, which the race detector must not see")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	c, left := new(Core), make(chan struct{})
	c.Lock(LockSlow)
	go func() {
		c.WaitRead(make(chan struct{}))
		c.rUnlock()
		close(left)
	}()
	for c.State.Load()&listed == 0 {
		runtime.Gosched()
	}
	c.Unlock()
	defer c.lockLobby().guard.Unlock()
	select {
	case <-left:
	case <-time.After(time.Minute):
		t.Error("the reader still has its read lock")
	}
}

func TestSleepersAreTakenToHaveComeWithTheStampBefore(t *testing.T) {
	const ms = int64(time.Millisecond)
	for name, c := range map[string]struct {
		stamps   []stamp
		sleepers int32
		want     int64
	}{
		"each is timed":              {[]stamp{{1, 0}, {2, 50 * ms}, {3, 99 * ms}}, 3, (100 + 50 + 1) * ms},
		"some are timed":             {[]stamp{{1, 0}, {4, 50 * ms}}, 5, (3*100 + 2*50) * ms},
		"a stamp was made late":      {[]stamp{{3, 0}, {3, 50 * ms}}, 3, (2*100 + 50) * ms},
		"no stamp has been made yet": {nil, 2, 0},
	} {
		core := new(Core)
		race.Disable()
		l := core.enterLobby()
		l.stamps = c.stamps
		l.countSleepers(c.sleepers, 100*ms)
		left := len(l.stamps)
		l.guard.Unlock()
		race.Enable()
		got := figures.ReportOf(&core.meter, nil).Shared
		if got.Count() != uint64(c.sleepers) || got.Total != time.Duration(c.want) || left != 0 {
			t.Errorf("%s: %d waits of %v in all", name, got.Count(), got.Total)
		}
	}
}
