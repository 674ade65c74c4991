//go:build gcrcheck

package gcr

import (
	"flag"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/admission"
	rwlock "github.com/gcrlock/gcrlock/gcr/internal/rw"
	"github.com/gcrlock/gcrlock/internal/sim"
	"github.com/gcrlock/gcrlock/internal/step"
)

var (
	replay  = flag.String("replay", "", "repeat the run with this `seed`; select its test with -run")
	deeper  = flag.Int("deeper", 0, "allow this many more preemptions")
	samples = flag.Int("samples", 1500, "random schedules for each scenario and machine")
)

// machines differ in which paths they reach. Every clock wraps early in the run.
var machines = []struct {
	name string
	sim.Machine
}{
	{"one-p-frozen", sim.Machine{Procs: 1, Clock: math.MaxInt64 - 5}},
	{"one-p-turns", machine(1, 400*time.Microsecond)},
	{"spinning", machine(4, 4*time.Microsecond)},
	{"one-p-greedy", machine(1, 20*time.Microsecond)},
	{"spinning-turns", machine(2, 400*time.Microsecond)},
}

func machine(procs int, step time.Duration) sim.Machine {
	return sim.Machine{Procs: procs, Clock: math.MaxInt64 - 5*int64(step), ClockStep: int64(step)}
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
		for _, m := range machines {
			t.Run(s.name+"/"+m.name, func(t *testing.T) {
				if err := s.explore(t, m.Machine); err != nil {
					t.Fatalf("%v\nto repeat it: go test -tags gcrcheck ./gcr -run '^%s$' -replay SEED", err, t.Name())
				}
			})
		}
	}
}

func (s scenario) explore(t *testing.T, m sim.Machine) error {
	setUp := func() sim.Program {
		admission.Reset()
		rwlock.Reset()
		return s.setUp()
	}
	if *replay != "" {
		return sim.Replay(m, *replay, setUp)
	}
	if s.preemptions == sampleOnly {
		return sim.Sample(m, 1, *samples/10, setUp)
	}
	runs, err := sim.Exhaust(m, s.preemptions+*deeper, setUp)
	if err != nil {
		return err
	}
	t.Logf("%d schedules with up to %d preemptions", runs, s.preemptions+*deeper)
	return sim.Sample(m, 1, *samples, setUp)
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

// greedily returns a thread that calls f as a goroutine that keeps coming back to lock.
func greedily(lock admission.Lock, f func()) func() {
	return func() {
		admission.MakeGreedy(lock, step.Self(), sim.Now())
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
