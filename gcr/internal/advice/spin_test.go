//go:build !gcrcheck

package advice

import (
	"runtime"
	"testing"

	"github.com/gcrlock/gcrlock/spinpark"
)

func TestWhoSpinsOnABusyP(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // the only P is never one to spare
	for spinpark.CanSpin() {
		runtime.Gosched() // under purego, the old number of Ps is believed for a moment
	}
	for _, c := range []struct {
		name                           string
		first, greedy, atGate, inQueue bool
		want                           Spin
	}{
		{name: "a visitor, with no wait queue", want: Spin{For: longestSpin}},
		{name: "a visitor behind a wait queue", inQueue: true},
		{name: "a greedy goroutine", greedy: true, atGate: true, inQueue: true, want: Spin{For: longestSpin, KeepsP: true}},
		{name: "the first waiter", first: true, greedy: true, inQueue: true},
	} {
		m := new(Meter)
		m.reviewAfter(MostStride)
		crowd := Crowd{FirstAwake: c.inQueue}
		if c.atGate {
			crowd.Parked = 1
		}
		m.Flag(crowd)
		v := Arrival{greedy: c.greedy, parallel: true}
		if got := m.SpinOf(v.OwnsItsP(), c.first); got != c.want {
			t.Errorf("%s: got %+v, want %+v", c.name, got, c.want)
		}
	}
}
