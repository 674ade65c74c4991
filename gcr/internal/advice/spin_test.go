//go:build !gcrcheck

package advice

import (
	"runtime"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/spinpark"
)

func TestWhoSpinsOnABusyP(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // the only P is never one to spare
	for spinpark.CanSpin() {
		runtime.Gosched() // under purego, the old number of Ps is believed for a moment
	}
	for _, c := range []struct {
		name                        string
		head, flood, atGate, inLine bool
		want                        time.Duration
	}{
		{name: "one of a flood, with no line", flood: true, want: SpinBudget},
		{name: "an arrival behind a line", inLine: true, want: briefSpin},
		{name: "one of a flood, behind a line", flood: true, inLine: true},
		{name: "an arrival, while others take turns", atGate: true, inLine: true},
		{name: "the head", head: true, inLine: true},
	} {
		m := new(Meter)
		m.lookAfter(MostStride)
		if m.flag(c.atGate, c.inLine); m.SpinFor(c.head, c.flood) != c.want {
			t.Errorf("%s: spins for %v, want %v", c.name, m.SpinFor(c.head, c.flood), c.want)
		}
	}
}

// A few visitors among goroutines that stay must keep their spin, or they wait out a slow line.
func TestAFloodIsManyThatDoNotStay(t *testing.T) {
	seen, self := new(trail), uintptr(0)
	for round := range 2 {
		for n := 1; n <= 2*policy.Quantum; n++ {
			self += 1 << 20 // another stack
			if got := seen.sight(self).Flood; got != (n >= policy.Quantum) {
				t.Fatalf("round %d, newcomer %d: Flood is %v", round, n, got)
			}
		}
		for range untimed - 1 {
			if seen.sight(self).Flood {
				t.Fatal("one that came back is taken for a flood")
			}
		}
	}
}
