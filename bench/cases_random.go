package main

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

// This file searches for programs that gcr makes worse.

// drawProgram returns one of a seed's programs. It does not depend on the others.
func drawProgram(seed uint64, index int) (p workload.Program) {
	random := rand.New(rand.NewPCG(seed, uint64(index)))
	oneIn := func(n int) bool { return random.IntN(n) == 0 }
	spread := func(least, most float64) int { // each doubling is as likely as another
		return int(math.Round(least * math.Exp(random.Float64()*math.Log(most/least))))
	}
	add := func(role workload.Role, count int, visits bool) {
		g := workload.Group{Role: role, Count: count, Inside: time.Duration(spread(10, 2500))}
		if g.Uncounted = role == workload.Add; !oneIn(4) {
			g.Outside = time.Duration(spread(50, 10_000))
		}
		if visits {
			g.Pause, g.Burst = time.Duration(spread(1, 8))*ms, spread(1, 8)
		}
		if role == workload.Write && !visits && oneIn(4) {
			g.Role = workload.Yield
		}
		p.Groups = append(p.Groups, g)
	}
	switch random.IntN(4) {
	case 0:
		add(workload.Write, spread(2, 2500), oneIn(3))
	case 1:
		add(workload.Write, spread(1, 1000), false)
		add(workload.Write, spread(1, 3000), true)
	case 2:
		add(workload.Add, spread(1, 6), false)
		add(workload.Take, spread(4, 2500), oneIn(2))
		if !oneIn(3) {
			p.Capacity = spread(50, 5000)
		}
	default:
		add(workload.Read, spread(2, 200), oneIn(4))
		add(workload.Write, spread(1, 40), oneIn(2))
	}
	return p
}

// randomCases run each program once, and again only while it looks like a loss.
func randomCases(s *session) (cases []comparison) {
	for i := range s.count {
		c := s.compareProgram(drawProgram(s.seed, i), param("seed", fmt.Sprint(s.seed)), param("program", i))
		c.settled = func(runs []results.Result) bool { return lossOf(results.Medians(runs)) == "" }
		cases = append(cases, c)
	}
	return cases
}

// lossOf says how the second of two cells is worse than the first, or returns "". Less work
// is a trade, and no loss, if visitors or one group gain twofold.
func lossOf(cells []results.Result) string {
	plain, ours := cells[0].Metrics, cells[1].Metrics
	ratio := func(unit string) float64 { return ratioOf(cells, unit) }
	groups := []float64{ratio(workload.FirstGroup), ratio(workload.LastGroup)}
	traded := ratio(workload.VisitorP99) < 0.5 || slices.Max(groups) > 2 && ratio(workload.LastGroup) >= 1
	switch {
	case ratio(workload.Throughput) < 0.88 && !traded:
		return fmt.Sprintf("%.2fx the work", ratio(workload.Throughput))
	case ours[workload.VisitorP99] > 2*max(plain[workload.VisitorP99], float64(2*ms)):
		return fmt.Sprintf("visits take %s against %s", results.Duration(ours[workload.VisitorP99]), results.Duration(plain[workload.VisitorP99]))
	case slices.Min(groups) < 0.25 && slices.Max(groups) < 2:
		return fmt.Sprintf("one group gets %.2fx", slices.Min(groups))
	}
	return ""
}

func printLosers(w io.Writer, s *session, runs []results.Result) {
	var losses, programs int
	var logs float64
	fmt.Fprintln(w, "\nRandom: sync / gcr")
	for _, cells := range results.GroupBy(results.Medians(runs), results.Result.Case) {
		if len(cells) < 2 {
			continue // it was interrupted
		}
		programs++
		logs += math.Log(ratioOf(cells, workload.Throughput))
		if loss := lossOf(cells); loss != "" {
			losses++
			index, _ := strconv.Atoi(cells[0].Param("program"))
			fmt.Fprintf(w, "%s: %v\n\tgo run ./bench -seed %d -count %d -only 'program=%d\\b' random\n", loss, drawProgram(s.seed, index), s.seed, index+1, index)
		}
	}
	fmt.Fprintf(w, "%d of %d programs lose. The geometric mean of the work done is %.2fx.\n", losses, programs, math.Exp(logs/float64(max(programs, 1))))
}
