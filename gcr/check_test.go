//go:build gcrcheck

package gcr

import (
	"flag"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	rwlock "github.com/gcrlock/gcrlock/gcr/internal/rw"
	"github.com/gcrlock/gcrlock/internal/sim"
)

var (
	replay  = flag.String("replay", "", "repeat the run with this `seed`; select its test with -run")
	deeper  = flag.Int("deeper", 0, "allow this many more preemptions")
	samples = flag.Int("samples", 1500, "random schedules for each scenario and machine")
)

type namedMachine struct {
	name string
	sim.Machine
}

// machines differ in which paths they reach. Every clock wraps early in the run.
var machines = []namedMachine{
	{"one-p-frozen", machine(1, 0)},
	{"one-p-turns", machine(1, 400*time.Microsecond)},
	{"spinning", machine(4, 4*time.Microsecond)},
	{"one-p-greedy", machine(1, 20*time.Microsecond)},
	{"spinning-turns", machine(2, 400*time.Microsecond)},
	{"one-p-racy", racy(machine(1, 20*time.Microsecond))},
	{"spinning-racy", racy(machine(2, 4*time.Microsecond))},
	{"one-p-frozen-ill-advised", illAdvised(machine(1, 0))},
	{"spinning-ill-advised", illAdvised(machine(2, 400*time.Microsecond))},
}

func racy(m sim.Machine) sim.Machine {
	m.Racy = true
	return m
}

// illAdvised has the checker give all advice. Its usual answers send everyone to the gate, to
// park as often as it can, and wake nobody.
func illAdvised(m sim.Machine) sim.Machine {
	const no = 1
	m.Advice = map[string]int{"move": int(advice.Park), "long hold": no, "spin": no, "stand back": no, "losing": no, "yield": no, "stalled": no}
	return m
}

func machine(procs int, step time.Duration) sim.Machine {
	return sim.Machine{Procs: procs, Clock: math.MaxInt64 - 5*max(int64(step), 1), ClockStep: int64(step)}
}

// sampleOnly marks a scenario that is too long to exhaust.
const sampleOnly = -1

type scenario struct {
	name        string
	preemptions int
	setUp       func() sim.Program
}

func check(t *testing.T, scenarios ...scenario) {
	for _, s := range scenarios {
		runs := *samples
		if s.preemptions == sampleOnly {
			runs /= 10
		}
		for _, m := range machines {
			t.Run(s.name+"/"+m.name, func(t *testing.T) { s.check(t, m.Machine, 1, runs) })
		}
	}
}

// check exhausts s, if it is short enough, and then runs it at random from the given seed on.
func (s scenario) check(t *testing.T, m sim.Machine, seed uint64, runs int) {
	setUp := func() sim.Program {
		engine.Reset()
		rwlock.Reset()
		return s.setUp()
	}
	must := func(err error) {
		if err != nil {
			t.Fatalf("%v\nto repeat it: go test -tags gcrcheck ./gcr -run '^%s$' -replay SEED", err, t.Name())
		}
	}
	if *replay != "" {
		must(sim.Replay(m, *replay, setUp))
		return
	}
	if preemptions := max(s.preemptions+*deeper, 0); s.preemptions != sampleOnly {
		if preemptions > 1 && (m.Racy || m.Advice != nil) {
			preemptions-- // these runs have several times the choices
		}
		schedules, err := sim.Exhaust(m, preemptions, setUp)
		must(err)
		t.Logf("%d schedules with up to %d preemptions", schedules, preemptions)
	}
	must(sim.Sample(m, seed, runs, setUp))
}

func require(ok bool, format string, args ...any) {
	if !ok {
		panic(fmt.Sprintf(format, args...))
	}
}

// A section is a critical section that checks who else is in it.
type section struct{ writers, readers int }

func (c *section) write() {
	c.writers++
	sim.Point()
	require(c.writers == 1 && c.readers == 0, "%d writers and %d readers at once", c.writers, c.readers)
	c.writers--
}

func (c *section) read() {
	c.readers++
	sim.Point()
	require(c.writers == 0, "a reader beside a writer")
	c.readers--
}

func requireNil(err error) { require(err == nil, "%v", err) }

// followed runs a program with the hold profile following every hold.
func followed(setUp func() sim.Program) func() sim.Program {
	return func() sim.Program {
		figures.FollowEveryHold()
		return setUp()
	}
}

// greedily returns a thread that calls f as a goroutine that keeps coming back to lock.
func greedily(lock engine.Lock, f func()) func() {
	return func() {
		engine.MakeGreedy(lock)
		f()
	}
}

func times(n int, f func()) func() {
	return func() {
		for range n {
			f()
		}
	}
}
