package main

import (
	"cmp"
	"time"

	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

type (
	program = workload.Program
	groups  = []workload.Group
)

// visitors want the lock only now and then.
var visitors = workload.Group{Role: workload.Write, Count: 10, Inside: 150, Pause: ms}

// shapes are programs of the kinds that Go's users have reported trouble with.
var shapes = []struct {
	name    string
	program program
}{
	{"work-queue", program{Groups: groups{{Role: workload.Add, Count: 1, Inside: 1500, Uncounted: true}, {Role: workload.Take, Count: 1000, Inside: 1500}}}},
	{"backlog", program{Groups: groups{{Role: workload.Write, Count: 1, Inside: 2000}, {Role: workload.Write, Count: 1000, Inside: 2000, Pause: ms, Uncounted: true}}}},
	{"flood", program{Groups: groups{{Role: workload.Write, Count: 3000, Inside: 800, Pause: ms}}}},
	{"broadcast", program{Groups: groups{{Role: workload.Broadcast, Count: 1, Inside: 50, Uncounted: true}, {Role: workload.Take, Count: 1000, Inside: 50}}}},
	{"busy-server", program{Groups: groups{{Role: workload.Write, Count: 1500, Inside: 2000, Outside: 2000}}}},
	{"visitors", program{Groups: groups{{Role: workload.Write, Count: 100, Inside: 50}, visitors}}},
	{"visitor-burst", program{Groups: groups{{Role: workload.Write, Count: 50, Inside: 50}, {Role: workload.Write, Count: 1, Inside: 150, Pause: ms, Burst: 8}}}},
	{"busy-visitors", program{Lines: 1, Groups: groups{{Role: workload.Write, Count: 256, Inside: 400, Outside: 400}, visitors}}},
	{"light-visitors", program{Lines: 1, Groups: groups{{Role: workload.Write, Count: 256, Inside: 400, Outside: 4000}, visitors}}},
	{"garbage", program{GCPercent: 25, Groups: groups{{Role: workload.Write, Count: 64, Allocates: 1024}, visitors}}},
	{"leases", program{Groups: groups{{Role: workload.Lease, Count: 2000, Inside: 20, Pause: ms}}}},
	{"logger", program{Groups: groups{{Role: workload.Serve, Count: 1, Outside: 1500, Pause: 30 * time.Microsecond, Burst: 3}}}},
	{"pacer", program{Groups: groups{{Role: workload.Pace, Count: 256, Inside: 20 * time.Microsecond, Outside: 200}}}},
	{"slow-holder", program{Groups: groups{{Role: workload.Write, Count: 1, Inside: 5 * ms, Sleeps: true, Uncounted: true}, {Role: workload.Write, Count: 1000, Inside: 20, Pause: ms}}}},
	{"host-getters", program{Groups: groups{{Role: workload.Query, Count: 1000, Inside: 150, Outside: 2000, Pause: ms}}}},
	{"one-writer", program{Groups: groups{{Role: workload.Read, Count: 70, Inside: 300, Outside: 450}, {Role: workload.Write, Count: 1, Inside: 75}}}},
	{"writers", program{Groups: groups{{Role: workload.Read, Count: 10, Inside: 300, Outside: 700}, {Role: workload.Write, Count: 16, Inside: 75}}}},
	{"slow-writers", program{Groups: groups{{Role: workload.Read, Count: 28, Inside: 100, Outside: 300}, {Role: workload.Write, Count: 3, Inside: 1000, Outside: 300}}}},
	{"two-readers", program{Groups: groups{{Role: workload.Read, Count: 2, Inside: 30, Outside: 100}, {Role: workload.Write, Count: 7, Inside: 30, Outside: 100}}}},
	{"writing-visitors", program{Groups: groups{{Role: workload.Read, Count: 7, Inside: 50, Outside: 150}, {Role: workload.Write, Count: 15, Inside: 100, Pause: 2 * ms, Burst: 6}}}},
	{"reading-visitors", program{Groups: groups{{Role: workload.Read, Count: 92, Inside: 100, Pause: 5 * ms}, {Role: workload.Write, Count: 10, Inside: 200}}}},
}

// timeSlice is how long Go lets a goroutine run. Each reader that never blocks may have one before
// a writer first runs, so the warm-up must cover them.
const timeSlice = 10 * ms

func shapeCases(s *session) (cases []comparison) {
	for _, shape := range shapes {
		var least time.Duration
		if readers := shape.program.Groups[0]; readers.Role == workload.Read && readers.Pause == 0 {
			least = min(time.Duration(readers.Count/cores)*3*timeSlice, 500*ms)
		}
		cases = append(cases, s.compareProgram(shape.program, least, param("shape", shape.name)))
	}
	return cases
}

// condCases differ in the Cond alone: the lock is a gcr.Mutex on both sides.
func condCases(s *session) (cases []comparison) {
	for _, q := range []struct {
		name             string
		producer         workload.Role
		takers, capacity int
	}{{"ping-pong", workload.Add, 1, 1}, {"bounded", workload.Add, 8, 16}, {"broadcast", workload.Broadcast, 1000, 5000}} {
		p := workload.Program{Capacity: q.capacity, Groups: groups{{Role: q.producer, Count: 1, Uncounted: true}, {Role: workload.Take, Count: q.takers}}}
		spec := workload.Spec{Workload: workload.Mixed, Program: p, Goroutines: p.Goroutines(), Procs: cores}
		c := s.compareLocks(spec, []string{workload.GCR, workload.GCRCond}, param("queue", q.name))
		c.cells[0].param.Value = "sync.Cond"
		cases = append(cases, c)
	}
	return cases
}

// compareProgram makes each run last for least or longer.
func (s *session) compareProgram(p workload.Program, least time.Duration, params ...results.Param) comparison {
	spec := workload.Spec{Workload: workload.Mixed, Program: p, Goroutines: p.Goroutines(), Procs: or(s.procs, cmp.Or(p.Procs, cores))[0], Duration: least}
	if s.procs != nil {
		params = append(params, param("procs", spec.Procs))
	}
	return s.compareLocks(spec, []string{workload.Sync, workload.GCR}, params...)
}
