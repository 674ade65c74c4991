//go:build gcrcheck

package advice

import (
	"slices"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/gate"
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
		crowd := Crowd{Census: gate.Census{Awake: 1, Parked: 5}}
		for ; looks < turn && a.Course(&m, crowd, &w, false) == gate.Look; looks++ {
			for range perLook {
				m.Release()
			}
			sim.Advance(int64(time.Millisecond))
			a.Observe(&m, crowd, sim.Now())
			a.TurnBegins(&m, crowd, 1)
		}
	}
	alone(t, 2, watcher)
	if looks != turn/perLook {
		t.Errorf("the watch took %d looks, want %d", looks, turn/perLook)
	}
}

func TestTurnsLetTheRunQueuesGoFirstButForHalfTheTimeAtMost(t *testing.T) {
	var yielded []bool
	onEveryP(t, func(a *Adviser, m *Meter) {
		// Each of these goroutines is woken after the given time, and any yield takes 10 ms.
		for _, after := range []time.Duration{0, 9 * time.Millisecond, 2 * time.Millisecond} {
			sim.Advance(int64(after))
			var w Watch
			crowd := Crowd{Census: gate.Census{Awake: 1}}
			course := a.Course(m, crowd, &w, true)
			yielded = append(yielded, w.Yield)
			if w.Yield {
				sim.Advance(int64(10 * time.Millisecond))
				course = a.Course(m, crowd, &w, true)
			}
			if course != gate.Proceed {
				t.Errorf("a goroutine with a P of its own was given the course %d", course)
			}
		}
	})
	if !slices.Equal(yielded, []bool{true, false, true}) {
		t.Errorf("yielded: %v", yielded)
	}
}

// If wake-ups counted as holding, a queue that was once served in order would stay so for ever.
func TestSlowHandOversAreNotSlowHolds(t *testing.T) {
	const quick, slow = 100 * time.Nanosecond, 50 * time.Microsecond
	for hold, handOver := range map[time.Duration]time.Duration{quick: slow, slow: quick} {
		onEveryP(t, func(a *Adviser, m *Meter) {
			for range 100 {
				a.Left(m, Crowd{Queued: 9}, sim.Now(), true)
				sim.Advance(int64(hold))
				m.Release()
				a.HoldEnds(m, sim.Now())
				sim.Advance(int64(handOver))
				m.Release() // an arrival's, whose hold was not timed
				a.HoldEnds(m, sim.Now())
			}
			inOrder := a.ServesInOrder(sim.Now(), 2*time.Millisecond, false)
			if inOrder != (hold == slow) {
				t.Errorf("with holds of %v and hand-overs of %v, ServesInOrder is %v", hold, handOver, inOrder)
			}
		})
	}
}

func TestWaitingForReadersEarnsNoServiceInOrder(t *testing.T) {
	for _, forReaders := range []bool{false, true} {
		onEveryP(t, func(a *Adviser, m *Meter) {
			a.ServesInOrder(sim.Now(), 0, false)
			a.Left(m, Crowd{Queued: 9}, sim.Now(), true)
			sim.Advance(int64(time.Millisecond))
			if forReaders {
				a.StallEnds(m, sim.Now())
			}
			m.Release()
			a.HoldEnds(m, sim.Now())
			inOrder := a.ServesInOrder(sim.Now(), time.Second, false)
			if inOrder == forReaders {
				t.Errorf("the holder waited for readers: %v; ServesInOrder is %v", forReaders, inOrder)
			}
		})
	}
}
