//go:build gcrcheck

package gate

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/gcrlock/gcrlock/gcr/internal/waitlist"
	"github.com/gcrlock/gcrlock/internal/sim"
	"github.com/gcrlock/gcrlock/internal/step"
)

const mostLooks = 3

// A rig is the gate alone, in front of a lock that lets anyone in.
type rig struct {
	Gate
	guard   waitlist.Guard
	entered int
}

func newRig(lists int) *rig {
	r := new(rig)
	r.Divide(lists)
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
	require(r.census.Parked == 0 || r.census.Awake > 0, "(Awake): %+v", r.census)
	r.guard.Unlock()
	r.guard.Lock()
}

// waiter takes its advice from the checker. It may name a list that does not exist.
func (r *rig) waiter(done waitlist.Done) func() {
	return func() {
		looks, parks := 0, 0
		r.guard.Lock()
		w := Waiter{Done: done, List: int32(step.AdviceOf("list", 0, 3)), Looks: mostLooks}
		stays := r.Join(&r.guard, &w)
		for stays {
			r.pause()
			if step.AdviceOf("wake one more", 0, 2) == 1 {
				r.WakeOne(&r.guard)
			}
			course := step.AdviceOf("course", Look, Courses)
			looks++
			if course == ParkAgain && w.MayPark() {
				parks++
			}
			require(looks <= mostLooks && parks <= 1, "(Bound): %d looks, and %d more parks", looks, parks)
			stays = r.Stay(&r.guard, &w, course)
		}
		r.pause()
		if !done.Closed() {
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
			Threads: []func(){r.waiter(nil), r.waiter(nil), r.waiter(done), func() { sim.Point(); close(done) }},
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

func TestListsShareWakeUpsByTheirLengths(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 100 {
		r, total := newRig(2+random.IntN(6)), 0
		for i := range r.lists.count() {
			for range random.IntN(3)*random.IntN(9) + max(1-i, 0) {
				r.lists.at(i).Book(nil, false)
				total++
			}
		}
		wakeUps, changes, last := map[*waitlist.List]int{}, 0, (*waitlist.List)(nil)
		for range RoundsPerList * total {
			l := r.lists.next()
			wakeUps[l]++
			if l != last {
				changes, last = changes+1, l
			}
		}
		for i := range r.lists.count() {
			if got := wakeUps[r.lists.at(i)]; got != RoundsPerList*r.Len(i) || changes > r.lists.count() {
				t.Fatalf("a list of %d got %d wake-ups, with %d changes of list", r.Len(i), got, changes)
			}
		}
	}
}
