package main

import (
	"time"

	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
	"github.com/gcrlock/gcrlock/gcr/gcrpprof"
)

// This file has the experiments on gcr.Mutex and gcr.RWMutex.

var mutexes = []string{workload.SyncMutex, workload.GCRMutex}

// compareLocks returns the case that runs spec on each of the named locks.
func (s *session) compareLocks(spec workload.Spec, locks []string, params ...results.Param) comparison {
	c := comparison{params: params, crowd: isCrowd(spec.Goroutines, spec.Procs)}
	for _, spec.Lock = range locks {
		c.cells = append(c.cells, cell{param("lock", spec.Lock), s.measurer(spec)})
	}
	return c
}

// sweep returns spec at each count of goroutines and each GOMAXPROCS.
func (s *session) sweep(spec workload.Spec, goroutines, procs []int) []workload.Spec {
	var specs []workload.Spec
	for _, spec.Procs = range or(s.procs, procs...) {
		for _, spec.Goroutines = range or(s.goroutines, goroutines...) {
			specs = append(specs, spec)
		}
	}
	return specs
}

// outsideOr returns the -outside flag, or d.
func (s *session) outsideOr(d time.Duration) time.Duration {
	if s.outside != nil {
		return *s.outside
	}
	return d
}

// shape names the parameters that spec sets.
func shape(spec workload.Spec) []results.Param {
	params := []results.Param{param("g", spec.Goroutines), param("procs", spec.Procs)}
	if spec.Inside != 0 {
		params = append(params, param("in", spec.Inside.Nanoseconds()))
	}
	params = append(params, param("out", spec.Outside.Nanoseconds()))
	if spec.Between != "" {
		params = append(params, param("between", spec.Between))
	}
	if spec.Extra != "" {
		params = append(params, param("extra", spec.Extra))
	}
	return params
}

func (s *session) compareOn(specs []workload.Spec, locks []string) []comparison {
	var cases []comparison
	for _, spec := range specs {
		cases = append(cases, s.compareLocks(spec, locks, shape(spec)...))
	}
	return cases
}

func uncontendedCases(s *session) []comparison {
	return []comparison{s.compareLocks(workload.Spec{Workload: workload.Uncontended, Procs: cores}, mutexes, param("g", 1))}
}

var crowds = []int{1, 16, 256, 4096}

func avlCases(s *session) []comparison {
	return s.compareCrowds(workload.Spec{Workload: workload.AVL, Outside: s.outsideOr(0)}, mutexes)
}

// compareCrowds runs base with more and more goroutines. Each crowd's rounds also have one goroutine
// alone on gcr.Mutex, which is the most that a saturated lock can do.
func (s *session) compareCrowds(base workload.Spec, locks []string) (cases []comparison) {
	for _, spec := range s.sweep(base, crowds, []int{cores}) {
		c := s.compareLocks(spec, locks, shape(spec)...)
		if spec.Goroutines > 1 {
			spec.Lock, spec.Goroutines = workload.GCRMutex, 1
			c.cells = append(c.cells, cell{param("lock", results.Alone), s.measurer(spec)})
		}
		cases = append(cases, c)
	}
	return cases
}

func saturatedCases(s *session) (cases []comparison) {
	for _, inside := range []time.Duration{10, 50} {
		cases = append(cases, s.compareCrowds(workload.Spec{Workload: workload.Timed, Inside: inside}, append(mutexes, workload.AntsSpin))...)
	}
	return cases
}

func neighbourCases(s *session) []comparison {
	timed := func(goroutines int, extra string) workload.Spec {
		return workload.Spec{Workload: workload.Timed, Inside: 50, Procs: cores, Goroutines: goroutines, Extra: extra}
	}
	return s.compareOn([]workload.Spec{
		timed(200, workload.Visitor), timed(0, workload.Bystanders), timed(1000, workload.Bystanders),
	}, mutexes)
}

func parityCases(s *session) []comparison { return s.compareOn(paritySpecs(), mutexes) }

// controlCases set sync.Mutex against itself, where any verdict but level is the method's error.
func controlCases(s *session) []comparison {
	cases := s.compareOn(paritySpecs(), []string{workload.SyncMutex, workload.SyncMutex})
	for _, c := range cases {
		c.cells[1].param.Value += "-again"
	}
	return cases
}

// paritySpecs is a sample that covers every value on each axis of the parity matrix,
// and most pairs of values.
func paritySpecs() []workload.Spec {
	const gosched, channel, spawn = workload.Gosched, workload.Channel, workload.Spawn
	one, all, over := 1, cores, 8*cores
	var specs []workload.Spec
	for _, c := range []struct {
		goroutines      int
		inside, outside time.Duration
		procs           int
		between, extra  string
	}{
		{1, 50, 0, all, "", ""},
		{2, 50, 0, all, "", ""},
		{2, 50, 200, all, "", ""},
		{2, 400, 400, all, "", ""},
		{2, 10000, 1000, all, "", ""},
		{4, 50, 200, all, "", ""},
		{4, 400, 4000, all, "", ""},
		{16, 400, 400, all, "", ""},
		{16, 10000, 1000, all, "", ""},
		{256, 50, 200, all, "", ""},
		{256, 400, 4000, all, "", ""},
		{4096, 400, 400, all, "", ""},
		{4096, 400, 4000, all, "", ""},
		{4096, 10000, 1000, all, "", ""},
		{4, 50, 0, one, "", ""},
		{256, 400, 400, one, "", ""},
		{4096, 50, 200, one, "", ""},
		{16, 10000, 1000, one, "", ""},
		{4, 400, 400, over, "", ""},
		{16, 50, 200, over, "", ""},
		{256, 400, 4000, over, "", ""},
		{256, 10000, 1000, over, "", ""},
		{4096, 50, 0, over, "", ""},
		{4, 50, 0, all, gosched, ""},
		{256, 400, 400, all, gosched, ""},
		{16, 400, 4000, over, gosched, ""},
		{2, 50, 200, all, channel, ""},
		{256, 400, 4000, all, channel, ""},
		{16, 50, 0, one, channel, ""},
		{4096, 400, 400, over, channel, ""},
		{16, 50, 200, all, spawn, ""},
		{4096, 400, 400, all, spawn, ""},
		{16, 400, 400, all, "", workload.Sleeper},
		{256, 50, 200, over, "", workload.Sleeper},
		{256, 400, 400, all, "", workload.Visitor},
		{16, 50, 200, all, "", workload.Bystanders},
		{4, 400, 400, all, "", workload.Nested},
		{256, 50, 200, all, "", workload.Nested},
		{4, 50, 200, all, "", workload.Cond},
		{256, 400, 400, all, "", workload.Cond},
	} {
		specs = append(specs, workload.Spec{
			Workload: workload.Timed, Goroutines: c.goroutines, Procs: c.procs,
			Inside: c.inside, Outside: c.outside, Between: c.between, Extra: c.extra,
		})
	}
	return specs
}

func readWriteCases(s *session) (cases []comparison) {
	locks := []string{workload.SyncRWMutex, workload.GCRRWMutex, workload.RBMutex}
	for _, percent := range []float64{0, 100} {
		spec := workload.Spec{Workload: workload.Uncontended, Procs: cores, WriteShare: percent / 100}
		cases = append(cases, s.compareLocks(spec, locks[:2], param("writes", percent), param("g", 1)))
	}
	for _, percent := range []float64{0, 0.05, 1, 5, 25, 100} {
		base := workload.Spec{Workload: workload.ReadWrite, Inside: workload.ReadWriteInside, WriteShare: percent / 100}
		for _, spec := range s.sweep(base, []int{4, 64, 1024}, []int{cores}) {
			cases = append(cases, s.compareLocks(spec, locks, param("writes", percent), param("g", spec.Goroutines), param("procs", spec.Procs)))
		}
	}
	return cases
}

func contextCases(s *session) []comparison {
	specs := s.sweep(workload.Spec{Workload: workload.Timed, Inside: 50}, []int{1, 256}, []int{cores})
	timed := workload.Spec{Workload: workload.Timed, Inside: 1000, Outside: 10_000, Extra: workload.DeadlineVisitors}
	specs = append(specs, s.sweep(timed, []int{64 + 4}, []int{cores})...) // four of them visit
	timed.Outside, timed.Extra = 0, workload.Deadlines
	specs = append(specs, s.sweep(timed, []int{64}, []int{cores})...)
	for _, extra := range []string{workload.RWNoDeadlines, workload.RWDeadlines} {
		mixed := workload.Spec{Workload: workload.ReadWrite, Inside: 50, Extra: extra}
		specs = append(specs, s.sweep(mixed, []int{4000}, []int{cores})...)
	}
	return s.compareOn(specs, []string{workload.SemaphoreContext, workload.GCRContext})
}

func profilingCases(s *session) (cases []comparison) {
	base := workload.Spec{Workload: workload.Timed, Lock: workload.GCRMutex, Inside: 10}
	for _, spec := range s.sweep(base, crowds[1:], []int{cores}) {
		c := comparison{params: shape(spec), crowd: isCrowd(spec.Goroutines, spec.Procs)}
		restriction, holds := spec, spec
		restriction.ProfileRate, holds.HoldRate = gcrpprof.RecommendedRate, gcrpprof.RecommendedRate
		c.cells = []cell{
			{param("profile", "none"), s.measurer(spec)},
			{param("profile", "restriction"), s.measurer(restriction)},
			{param("profile", "holds"), s.measurer(holds)},
		}
		cases = append(cases, c)
	}
	return cases
}
