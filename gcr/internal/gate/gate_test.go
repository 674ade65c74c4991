//go:build gcrcheck

package gate

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/internal/sim"
	"github.com/gcrlock/gcrlock/internal/step"
)

const mostLooks = 3

// A rig is the gate alone, in front of a lock that lets anyone in.
type rig struct {
	Gate
	guard   line.Guard
	entered int
}

func newRig(lines int) *rig {
	r := new(rig)
	r.Divide(lines)
	r.Prepare()
	return r
}

func require(ok bool, format string, args ...any) {
	if !ok {
		panic(fmt.Sprintf(format, args...))
	}
}

// pause lets others at the gate.
func (r *rig) pause() {
	require(r.census.Parked == 0 || r.census.Up > 0, "(Up): %+v", r.census)
	r.guard.Unlock()
	r.guard.Lock()
}

// visitor takes its advice from the checker. It may name a line that does not exist.
func (r *rig) visitor(done line.Done) func() {
	return func() {
		looks, parks := 0, 0
		r.guard.Lock()
		r.Wait(&r.guard, Visitor{Done: done, Line: int32(step.AdviceOf("line", 0, 3)), Looks: mostLooks}, func(mayPark bool) Course {
			if r.pause(); step.AdviceOf("wake one more", 0, 2) == 1 {
				r.WakeOne(&r.guard)
			}
			course := step.AdviceOf("course", Look, Courses)
			if looks++; course == ParkAgain && mayPark {
				parks++
			}
			require(looks <= mostLooks && parks <= 1, "(Bound): %d looks, and %d more parks", looks, parks)
			return course
		})
		if r.pause(); !done.Closed() {
			r.entered++
		}
		r.Leave(&r.guard)
		r.pause()
		r.guard.Unlock()
	}
}

func TestEveryoneGetsThroughWhateverTheAdvice(t *testing.T) {
	program := func() sim.Program {
		r, done := newRig(2), make(chan struct{})
		return sim.Program{
			Threads: []func(){r.visitor(nil), r.visitor(nil), r.visitor(done), func() { sim.Point(); close(done) }},
			AtRest:  func() { require(r.AtRest() && r.entered >= 2, "%d entered, and left %+v", r.entered, r.census) },
		}
	}
	for _, usual := range []Course{Look, ParkAgain, Proceed} {
		m := sim.Machine{Procs: 2, Advice: map[string]int{"course": int(usual)}}
		if _, err := sim.Exhaust(m, 2, program); err != nil {
			t.Fatal(err)
		}
		if err := sim.Sample(m, uint64(usual)<<32, 5000, program); err != nil {
			t.Fatal(err)
		}
	}
}

func TestLinesShareWakeUpsByTheirLengths(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 100 {
		r, total := newRig(2+random.IntN(6)), 0
		for i := range r.lines.count() {
			for range random.IntN(3)*random.IntN(9) + max(1-i, 0) {
				r.lines.at(i).Join(nil, false, false)
				total++
			}
		}
		wakeUps, changes, last := map[*line.Line]int{}, 0, (*line.Line)(nil)
		for range RoundsPerVisit * total {
			l := r.lines.next()
			if wakeUps[l]++; l != last {
				changes, last = changes+1, l
			}
		}
		for i := range r.lines.count() {
			if got := wakeUps[r.lines.at(i)]; got != RoundsPerVisit*r.Len(i) || changes > r.lines.count() {
				t.Fatalf("a line of %d got %d wake-ups, with %d changes of line", r.Len(i), got, changes)
			}
		}
	}
}
