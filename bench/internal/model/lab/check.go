package lab

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/gcrlock/gcrlock/bench/internal/model"
	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

const (
	tolerance = 0.3 // of a prediction
	clearWin  = 1.2 // a measured ratio beyond which the model must name the winner
)

// Check predicts the measured results of each machine in file, and then published ones,
// and prints the errors.
func (l *Lab) Check(ctx context.Context, file results.File) error {
	found := false
	for _, set := range file.Sets {
		m, err := machineOf(set)
		if err != nil {
			return err
		}
		var cells []results.Result
		var scenarios []model.Scenario
		for _, cell := range results.Medians(set.Results) {
			if s, ok := scenarioOf(cell, m); ok {
				cells, scenarios = append(cells, cell), append(scenarios, s)
			}
		}
		if len(cells) > 0 {
			found = true
			l.compare(m.Name, cells, l.Simulate(ctx, scenarios...))
		}
	}
	if !found {
		return errors.New("no result that the model can predict; save some with: bench -o results.txt saturated parity rw")
	}
	l.checkGraviton(ctx)
	l.checkCollapse(ctx)
	return l.Err
}

// machineOf returns the machine that a header describes. One that gives no primitives gets ours.
func machineOf(set results.Set) (model.Machine, error) {
	cores, err := strconv.Atoi(set.Header("cores"))
	if err != nil || cores < 1 || cores > model.MostCPUs {
		return model.Machine{}, fmt.Errorf("cores: %q: the model needs a number from 1 to %d", set.Header("cores"), model.MostCPUs)
	}
	name, primitives := set.Header("cpu"), model.Measured
	if text := set.Header("primitives"); text == "" {
		name += " (no primitives were saved, so the model's own stand in)"
	} else {
		primitives, err = workload.ParsePrimitives(text)
		if err != nil {
			return model.Machine{}, err
		}
	}
	move := model.TwoCores.Near
	if latency, _ := time.ParseDuration(set.Header("core-to-core")); latency > 0 {
		move = float64(latency) / movesPerLatency
	}
	return model.Flat(name, cores, move, primitives), nil
}

// movesPerLatency is the moves in a "core-to-core" figure: the writer takes the line, and
// the reader fetches it.
const movesPerLatency = 2

// scenarioOf returns the scenario that stands for a cell, if the model has all its parts.
func scenarioOf(cell results.Result, m model.Machine) (s model.Scenario, ok bool) {
	number := func(key string) float64 { n, _ := strconv.ParseFloat(cell.Param(key), 64); return n }
	if latency := cell.Metrics[workload.Latency]; latency > 0 {
		m = model.Flat(m.Name, m.CPUs(), latency/movesPerLatency, m.Primitives)
	}
	s = model.Scenario{
		Machine: m, Lock: cell.Param("lock"), Procs: int(number("procs")), Goroutines: int(number("g")),
		Inside: number("in"), Outside: number("out"), Depth: 1, WriteShare: number("writes") / 100, Duration: 20 * ms,
	}
	s.Warmup = min(10*ms+warmup(s), 200*ms)
	if cell.Experiment == "RW" {
		s.Inside = workload.ReadWriteInside
	}
	return s, slices.Contains([]string{"Saturated", "Parity", "RW"}, cell.Experiment) &&
		slices.Contains([]string{workload.SyncMutex, workload.GCRMutex, workload.SyncRWMutex, workload.GCRRWMutex}, s.Lock) &&
		cell.Param("between")+cell.Param("extra") == "" && cell.Metrics[workload.Throughput] > 0 &&
		s.Procs >= 1 && s.Procs <= m.CPUs() && s.Goroutines >= 1 && s.Goroutines <= 1<<16 && s.Inside >= 0 && s.Outside >= 0
}

func (l *Lab) compare(machine string, cells []results.Result, outcomes []model.Outcome) {
	rows := []string{"cell\tmeasured\tsimulated\terror"}
	var near, clear, right int
	for i, cell := range cells {
		rate, note := cell.Metrics[workload.Throughput], ""
		if math.Abs(outcomes[i].Rate/rate-1) <= tolerance {
			near++
		}
		if i > 0 && cell.Case() == cells[i-1].Case() {
			if ratio := rate / cells[i-1].Metrics[workload.Throughput]; max(ratio, 1/ratio) > clearWin {
				clear++
				if ratio > 1 == (outcomes[i].Rate > outcomes[i-1].Rate) {
					right++
				} else {
					note = " and the wrong winner"
				}
			}
		}
		rows = append(rows, fmt.Sprintf("%s\t%s\t%s\t%+.0f%%%s", cell.Name(), results.Compact(rate), results.Compact(outcomes[i].Rate), 100*(outcomes[i].Rate/rate-1), note))
	}
	l.table("Operations a second on "+machine, append(rows,
		fmt.Sprintf("%d of %d cells are within %.0f%%. The winner is right in %d of the %d cases with a ratio beyond %g.", near, len(cells), 100*tolerance, right, clear, clearWin))...)
}

// checkGraviton predicts figures from BENCHMARKS.md of puzpuzpuz/xsync. Its locks are held
// for a loop of 100 rounds, which is what is left of the time on one P.
func (l *Lab) checkGraviton(ctx context.Context) {
	rows := []string{"\tPs\tpublished\tsimulated\tratio"}
	m := model.Graviton2
	m.Loop = 0
	for _, published := range []struct {
		lock string
		ns   []float64 // at 1, 2, 4 and more Ps
	}{
		{model.AtomicAdd, []float64{7.6, 12.6, 13.5, 12.7, 12.8, 13.0, 12.9}},
		{workload.SyncRWMutex, []float64{121, 128, 124, 101, 93, 90, 88}},
	} {
		var scenarios []model.Scenario
		for i := range published.ns {
			scenarios = append(scenarios, model.Scenario{
				Machine: m, Lock: published.lock, Procs: 1 << i, Goroutines: 1 << i,
				Inside: published.ns[0] - 2*m.Atomic, WriteShare: 1e-5, Warmup: ms, Duration: 5 * ms,
			})
		}
		for i, o := range l.Simulate(ctx, scenarios...) {
			rows = append(rows, fmt.Sprintf("%s\t%d\t%g\t%.1f\t%.2f", published.lock, 1<<i, published.ns[i], 1e9/o.Rate, 1e9/o.Rate/published.ns[i]))
		}
	}
	l.table("Nanoseconds an operation on a Graviton2, beside those in puzpuzpuz/xsync's BENCHMARKS.md", rows...)
}

// checkCollapse follows the paper's first figure, in which MCS peaks within a socket,
// fades, and falls to nothing once there are more threads than CPUs.
func (l *Lab) checkCollapse(ctx context.Context) {
	var scenarios []model.Scenario
	for _, g := range []int{1, 2, 4, 8, 16, 40, 80} {
		s := Full.tree(model.X62, model.MCS, g)
		s.Warmup = 20 * ms // the first preemption comes after 10
		scenarios = append(scenarios, s)
	}
	head, row := "goroutines", "ops/s"
	for i, o := range l.Simulate(ctx, scenarios...) {
		head, row = fmt.Sprint(head, "\t", scenarios[i].Goroutines), row+"\t"+results.Compact(o.Rate)
	}
	l.table("Bare mcs-spin on the paper's machine of 40 CPUs, simulated", head, row)
}
