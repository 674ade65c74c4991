package lab

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/gcrlock/gcrlock/bench/internal/model"
	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

const ms = 1e6

// A load is the nanoseconds that a goroutine spends inside a lock and outside it.
type load struct{ inside, outside float64 }

// A Syllabus says how much to ask.
type Syllabus struct {
	machines []model.Machine
	loads    []load
	fixed    []int // numbers of goroutines among which the best is sought
	crowds   []int // besides one for each P
	writes   []float64
	duration float64
}

var (
	Quick = Syllabus{
		[]model.Machine{model.OneSocket, model.Graviton2, model.TwoEPYCs},
		[]load{{50, 0}, {100, 2000}}, []int{1, 2, 4, 6, 8, 12}, []int{4096}, []float64{0.25}, 10 * ms,
	}
	Full = Syllabus{
		model.Machines,
		[]load{{50, 0}, {50, 500}, {100, 2000}, {400, 4000}}, []int{1, 2, 3, 4, 5, 6, 8, 10, 12, 16}, []int{256, 4096},
		[]float64{0.0005, 0.01, 0.25}, 30 * ms,
	}
)

// Ask prints the answers to every question.
func (l *Lab) Ask(ctx context.Context, s Syllabus) error {
	fmt.Fprintln(l.Out, "Every figure below is simulated. bench/model.md says how far to trust them.")
	l.askMutex(ctx, s)
	l.askReads(ctx, s)
	l.askNodes(ctx, s)
	return l.Err
}

// warmup leaves time for every goroutine to be woken and to make 16
// operations, after which the lock has told the greedy ones from visitors.
func warmup(s model.Scenario) float64 {
	return model.Onset*ms + float64(s.Goroutines)*(4*s.Machine.Signal+16*(s.Inside+s.Outside))
}

func (s Syllabus) scenario(m model.Machine, lock string, at load, goroutines int) model.Scenario {
	r := model.Scenario{
		Machine: m, Lock: lock, Procs: m.CPUs(), Goroutines: goroutines,
		Inside: at.inside, Outside: at.outside, Depth: 1, WriteShare: 1, Duration: s.duration,
	}
	r.Warmup = warmup(r)
	return r
}

// askMutex sets a crowd on gcr.Mutex beside the best that a fixed number of goroutines
// reaches with either lock, and beside the same crowd on sync.Mutex.
func (l *Lab) askMutex(ctx context.Context, s Syllabus) {
	rows := []string{"machine\tin/out ns\tbest number\tits ops/s\tcrowd over best\t5th ms\tof 4096\tcores\tmoves/op\tover sync, least\tin a crowd"}
	for _, m := range s.machines {
		for _, at := range s.loads {
			var scenarios []model.Scenario
			for _, g := range slices.Compact(slices.Sorted(slices.Values(slices.Concat(s.fixed, s.crowds, []int{m.CPUs()})))) {
				for _, lock := range []string{workload.SyncMutex, workload.GCRMutex} {
					scenarios = append(scenarios, s.scenario(m, lock, at, g))
				}
			}
			rows = append(rows, fmt.Sprintf("%s\t%g/%g\t", m.Name, at.inside, at.outside)+summarise(scenarios, l.record(ctx, "Mutex", scenarios)))
		}
	}
	l.table("gcr.Mutex, simulated. A crowd is from one goroutine for each P to 4096, and the worst is shown.\n"+
		"The 5th ms after the smallest crowd arrives, and after the largest, is given over its steady rate.", rows...)
}

// summarise takes pairs of sync.Mutex and gcr.Mutex, by rising number of goroutines.
func summarise(scenarios []model.Scenario, outcomes []model.Outcome) string {
	best, crowd, least, inCrowd := 0, math.Inf(1), math.Inf(1), math.Inf(1)
	var cores, moves float64
	var onsets []float64
	for i, o := range outcomes {
		if o.Rate > 1.03*outcomes[best].Rate {
			best = i
		}
		if i%2 == 0 {
			continue
		}
		least = min(least, o.Rate/outcomes[i-1].Rate)
		if scenarios[i].Goroutines >= scenarios[i].Procs {
			crowd, inCrowd = min(crowd, o.Rate), min(inCrowd, o.Rate/outcomes[i-1].Rate)
			cores, moves, onsets = max(cores, o.Cores), max(moves, o.Moves), append(onsets, o.OnsetRate/o.Rate)
		}
	}
	peak := outcomes[best].Rate
	return fmt.Sprintf("%d\t%s\t%.2f\t%.2f\t%.2f\t%.1f\t%.2f\t%.2fx\t%.2fx",
		scenarios[best].Goroutines, results.Compact(peak), crowd/peak, onsets[0], onsets[len(onsets)-1], cores, moves, least, inCrowd)
}

// askReads sets gcr.RWMutex beside perfect scaling, and with writers beside sync.RWMutex.
func (l *Lab) askReads(ctx context.Context, s Syllabus) {
	rows := []string{"machine\tPs\twrites\tops/s\tof linear\tover sync"}
	for _, m := range s.machines {
		reading := func(lock string, goroutines int, writes float64) model.Scenario {
			r := s.scenario(m, lock, load{100, 0}, goroutines)
			r.WriteShare, r.Warmup, r.Duration = writes, ms, s.duration/5
			return r
		}
		procs := m.CPUs()
		scenarios := []model.Scenario{reading(workload.SyncRWMutex, 1, 0), reading(workload.GCRRWMutex, 1, 0)}
		for _, writes := range append([]float64{0}, s.writes...) {
			scenarios = append(scenarios, reading(workload.SyncRWMutex, procs, writes), reading(workload.GCRRWMutex, procs, writes))
		}
		o := l.record(ctx, "RW", scenarios)
		for i := 3; i < len(o); i += 2 {
			rows = append(rows, fmt.Sprintf("%s\t%d\t%g%%\t%s\t%.2f\t%.2fx",
				m.Name, procs, 100*scenarios[i].WriteShare, results.Compact(o[i].Rate), o[i].Rate/o[0].Rate/float64(procs), o[i].Rate/o[i-1].Rate))
		}
	}
	l.table("gcr.RWMutex, simulated, with one goroutine for each P.", rows...)
}

// tree stands for the paper's AVL tree: a few dependent misses inside, and work outside.
func (s Syllabus) tree(m model.Machine, lock string, goroutines int) model.Scenario {
	r := s.scenario(m, lock, load{100, 1000}, goroutines)
	r.Depth = 3
	return r
}

// askNodes sets GCR-NUMA beside GCR on the machines with two sockets.
func (l *Lab) askNodes(ctx context.Context, s Syllabus) {
	rows := []string{"machine\tgoroutines\tmcs-spin with GCR\tGCR-NUMA over that\tgcr.Mutex over the better"}
	for _, m := range s.machines {
		for _, pinned := range []bool{false, true} {
			if m.Sockets < 2 {
				continue
			}
			scenarios := []model.Scenario{s.tree(m, model.MCS, m.CPUs()), s.tree(m, model.MCS, m.CPUs()), s.tree(m, workload.GCRMutex, m.CPUs())}
			scenarios[0].Variant, scenarios[1].Variant = workload.GCR, workload.NUMA
			for i := range scenarios {
				scenarios[i].Pinned, scenarios[i].Warmup, scenarios[i].Duration = pinned, 30*ms, 3*s.duration
			}
			o := l.record(ctx, "NUMA", scenarios)
			rows = append(rows, fmt.Sprintf("%s\t%s\t%s\t%.2fx\t%.2fx", m.Name, map[bool]string{false: "unpinned", true: "pinned"}[pinned],
				results.Compact(o[0].Rate), o[1].Rate/o[0].Rate, o[2].Rate/max(o[0].Rate, o[1].Rate)))
		}
	}
	l.table("Two sockets, simulated, with one goroutine for each P.", rows...)
}
