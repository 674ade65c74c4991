//go:build gcrcheck

package advice

import (
	"testing"

	"github.com/gcrlock/gcrlock/gcr/internal/gate"
	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/internal/sim"
)

// Others keep beginning turns, so none of the watcher's looks falls at the end of one.
func TestWatchLastsForOneTurnOfAcquisitions(t *testing.T) {
	const turn, perLook = 100, 10
	looks := 0
	watcher := func() {
		var a Adviser
		var m Meter
		var w Watch
		a.Start(&Rules{Fixed: true, TurnAcquisitions: turn}, &m)
		crowd := Crowd{Census: gate.Census{Up: 1, Parked: 5}}
		for ; looks < turn && a.Course(&m, crowd, &w, false) == gate.Look; looks++ {
			for range perLook {
				m.Release()
			}
			sim.Advance(int64(policy.Slice))
			a.Observe(&m, crowd, sim.Now())
			a.TurnBegins(&m, crowd, 1)
		}
	}
	if alone(t, 2, watcher); looks != turn/perLook {
		t.Errorf("the watch took %d looks, want %d", looks, turn/perLook)
	}
}
