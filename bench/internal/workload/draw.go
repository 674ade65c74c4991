package workload

import (
	"math"
	"math/rand/v2"
	"time"
)

// A drawing is a Program being drawn at random.
type drawing struct {
	Program
	*rand.Rand
}

// Draw returns one of a seed's programs for a machine with so many cores, and its kind. It does
// not depend on the seed's other programs.
func Draw(seed uint64, index, cores int) (kind string, p Program) {
	d := drawing{Rand: rand.New(rand.NewPCG(seed, uint64(index)))}
	d.Lines, d.Procs = oneOf(d.Rand, 0, 1, 2, 4, 8), oneOf(d.Rand, 0, 0, 0, 0, 0, 1, 4*cores)
	kind = oneOf(d.Rand, "crowd", "visitors", "queue", "readers", "readers", "stripes", "slow-holders")
	switch kind {
	case "crowd":
		d.add(Write, d.spread(2, 2500), d.anyHabit())
	case "visitors":
		d.add(Write, d.spread(1, 1000), oneOf(d.Rand, "", "", Gosched, Channel, Spawn, Syscall))
		d.add(Write, d.spread(1, 3000), visits)
	case "queue":
		d.add(Add, d.spread(1, 6), "")
		d.add(Take, d.spread(4, 2500), oneOf(d.Rand, "", "", visits, Syscall))
		d.Capacity = oneOf(d.Rand, 0, d.spread(50, 5000), d.spread(50, 5000))
	case "readers":
		d.add(Read, d.spread(2, 200), d.anyHabit())
		d.add(Write, d.spread(1, 40), oneOf(d.Rand, "", visits, visits, Channel))
	case "stripes":
		d.Stripes = d.spread(2, 256)
		d.add(Write, d.spread(4, 1500), d.anyHabit())
	case "slow-holders":
		d.Groups = []Group{{
			Role: Write, Count: d.spread(1, 8), Sleeps: oneOf(d.Rand, false, true),
			Inside: time.Duration(d.spread(100, 2000)) * time.Microsecond, Outside: time.Duration(oneOf(d.Rand, 0, d.spread(1, 500))) * time.Microsecond,
		}}
		d.add(Write, d.spread(1, 16), d.anyHabit())
	}
	return kind, d.Program
}

func oneOf[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// spread draws a number such that each doubling is as likely as another.
func (d *drawing) spread(least, most float64) int {
	return int(math.Round(least * math.Pow(most/least, d.Float64())))
}

// A habit is what comes between a goroutine's rounds: nothing, one of the values of Between, or visits.
const visits = "visits"

func (d *drawing) anyHabit() string {
	return oneOf(d.Rand, "", "", "", Gosched, visits, Channel, Spawn, Syscall)
}

func (d *drawing) add(role Role, count int, habit string) {
	g := Group{Role: role, Count: count, Inside: time.Duration(d.spread(10, 2500)), Uncounted: role == Add}
	if d.IntN(4) != 0 {
		g.Outside = time.Duration(d.spread(50, 10_000))
	}
	g.Between = habit
	if habit != "" {
		g.Burst = d.spread(1, 8)
	}
	if habit == visits {
		g.Between, g.Pause = "", time.Duration(d.spread(1, 8))*time.Millisecond
	}
	d.Groups = append(d.Groups, g)
}
