//go:build !gcrcheck

package advice

import (
	"runtime"
	"testing"
	"time"
)

func TestWhoSpinsOnABusyP(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // the only P is never one to spare
	const one, another = 1 << 20, 2 << 20           // stacks
	m, seen := new(Meter), new(trail)               // under purego and -race, the number of a P changes at random
	for _, c := range []struct {
		name                 string
		self                 uintptr
		head, atGate, inLine bool
		want                 time.Duration
	}{
		{name: "a newcomer with no line", self: one, want: spinBudget},
		{name: "one that returns, behind a line", self: one, inLine: true, want: briefSpin},
		{name: "a newcomer behind a line", self: another, inLine: true},
		{name: "the first again, after another", self: one, inLine: true},
		{name: "one that returns, with the gate shut", self: one, atGate: true, inLine: true},
		{name: "the head", self: one, head: true, inLine: true},
	} {
		m.flag(c.atGate, c.inLine)
		arrival := seen.sight(c.self)
		if got := m.SpinFor(c.head, arrival.Returns); got != c.want {
			t.Errorf("%s: spins for %v, want %v", c.name, got, c.want)
		}
	}
}
