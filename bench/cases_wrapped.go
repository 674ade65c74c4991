package main

import (
	"fmt"
	"time"

	"github.com/gcrlock/gcrlock/bench/internal/locks"
	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

// This file has the paper's experiments, on locks wrapped by gcr.Wrap.

var (
	// featured are the locks that the paper shows in detail, with sync.Mutex for pthreads.
	featured = []string{"mcs-spin", "mcs-stp", "ttas", "sync.Mutex"}

	variants = []string{workload.Base, workload.GCR, workload.NUMA}
)

// paperOutside lets throughput scale to a few goroutines, as the paper's does.
const paperOutside = 400 * time.Nanosecond

// compareVariants returns a case for each spec on each of the named locks.
func (s *session) compareVariants(specs []workload.Spec, lockNames, variants []string, instances int) (cases []comparison) {
	for _, lock := range or(s.locks, lockNames...) {
		for _, spec := range specs {
			spec.Lock = lock
			c := comparison{params: append([]results.Param{param("lock", lock)}, shape(spec)...)}
			c.crowd = instances > 1 || isCrowd(spec.Goroutines, spec.Procs)
			if s.pin {
				c.params = append(c.params, param("pinned", "yes"))
			}
			for _, spec.Variant = range variants {
				measure := s.measurer(spec)
				if c.crowd { // a spinner with no CPU can stop the rest
					measure = s.childMeasurer(spec, instances)
				}
				c.cells = append(c.cells, cell{param("variant", spec.Variant), measure})
			}
			cases = append(cases, c)
		}
	}
	return cases
}

// rising returns counts of goroutines from one to well past the cores.
func rising() []int {
	var counts []int
	for n := 1; n < cores; n *= 2 {
		counts = append(counts, n)
	}
	return append(counts, cores, 2*cores, 8*cores, max(64, 16*cores))
}

func (s *session) tree(kind string, outside time.Duration) workload.Spec {
	return workload.Spec{Workload: kind, Outside: s.outsideOr(outside)}
}

func throughputCases(s *session) []comparison {
	specs := s.sweep(s.tree(workload.AVL, paperOutside), rising(), []int{cores, 4 * cores})
	return s.compareVariants(specs, featured, variants, 1)
}

func handoffCases(s *session) []comparison {
	return s.compareVariants(s.sweep(s.tree(workload.Handoff, paperOutside), rising(), []int{cores}), featured, variants, 1)
}

func instanceCases(s *session) (cases []comparison) {
	specs := s.sweep(s.tree(workload.AVL, paperOutside), []int{cores, 8 * cores}, []int{cores})
	for _, instances := range []int{1, 2, 4} {
		for _, c := range s.compareVariants(specs, featured, variants, instances) {
			c.params = append(c.params, param("instances", instances))
			cases = append(cases, c)
		}
	}
	return cases
}

func heatmapCases(s *session) []comparison {
	counts := rising()
	specs := s.sweep(s.tree(workload.AVL, 0), counts, []int{cores})
	if s.procs == nil {
		specs = append(specs, s.sweep(s.tree(workload.AVL, 0), counts[len(counts)-1:], []int{4 * cores})...)
	}
	return s.compareVariants(specs, locks.Names(), variants, 1)
}

// overheadCases run the bare lock twice, since some differ from themselves by a lot.
func overheadCases(s *session) []comparison {
	specs := s.sweep(s.tree(workload.AVL, 0), []int{1, 2}, []int{cores})
	return s.compareVariants(specs, locks.Names(), []string{workload.Base, workload.Control, workload.GCR}, 1)
}

// levelCases set a wrapped lock under 64 goroutines beside the bare one under one.
func levelCases(s *session) (cases []comparison) {
	add := func(lock, work string) {
		spec := workload.Spec{Workload: work, Lock: lock, Goroutines: 1, Procs: cores}
		c := comparison{params: []results.Param{param("lock", lock), param("work", work)}, crowd: true}
		c.cells = []cell{{param("load", "one-bare"), s.measurer(spec)}}
		spec.Variant, spec.Goroutines = workload.GCR, max(64, 4*cores)
		for _, spec.Procs = range or(s.procs, cores, 4*cores) {
			c.cells = append(c.cells, cell{param("load", fmt.Sprint("crowd-on-", spec.Procs)), s.measurer(spec)})
		}
		cases = append(cases, c)
	}
	for _, lock := range or(s.locks, locks.Names()...) {
		add(lock, workload.AVL)
	}
	add("ticket", workload.Counter)
	return cases
}

func ablationCases(s *session) []comparison {
	all := []string{workload.GCR, workload.Base, workload.NUMA, "no-thresholds", "no-switching", "no-split", "no-backoff", "paper", "pin-waiters"}
	specs := s.sweep(s.tree(workload.AVL, 0), []int{1, cores, max(64, 2*cores)}, []int{cores})
	return s.compareVariants(specs, []string{"mcs-spin", "sync.Mutex"}, all, 1)
}

func wickedCases(s *session) []comparison {
	specs := s.sweep(workload.Spec{Workload: workload.Wicked}, []int{cores, max(64, 2*cores)}, []int{cores})
	return s.compareVariants(specs, locks.Names(), variants, 1)
}
