package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

// This file searches for programs that gcr makes worse.

const randomTime = 60 * ms

// randomCases give each program three short rounds and a long one, and more only while it looks like a loss.
func randomCases(s *session) (cases []comparison) {
	for i := range s.count {
		kind, p := workload.Draw(s.seed, i, cores)
		c := s.compareProgram(p, 0, param("seed", fmt.Sprint(s.seed)), param("program", i), param("kind", kind))
		c.settled = func(c results.Case) bool { return c.Rounds() >= 3 && lossOf(c, false) == "" }
		c.waitsSettled = func(c results.Case) bool { return longWaitOf(c) == "" }
		cases = append(cases, c)
	}
	return cases
}

// lossOf says how the second of two cells seems worse than the first, or returns "". If sure is set,
// the interval must bear that out. Less work is a trade, and no loss, if visitors or one group gain twofold.
func lossOf(c results.Case, sure bool) string {
	under := func(r results.Ratio, limit float64) bool {
		return r.Mid < limit && (!sure || r.Verdict() == results.Worse)
	}
	work, visits := gainOf(c, workload.Throughput), gainOf(c, workload.VisitorP99)
	first, last := gainOf(c, workload.FirstGroup), gainOf(c, workload.LastGroup)
	traded := visits.Mid > 2 || max(first.Mid, last.Mid) > 2 && last.Mid >= 1
	switch plain, ours := c.Cells[0].Metrics[workload.VisitorP99], c.Cells[1].Metrics[workload.VisitorP99]; {
	case under(work, 0.92) && !traded:
		return fmt.Sprintf("%v the work", work)
	case under(visits, 0.5) && ours > float64(4*ms): // timers are no finer
		return fmt.Sprintf("visits take %s against %s", results.Duration(ours), results.Duration(plain))
	case (under(first, 0.25) || under(last, 0.25)) && max(first.Mid, last.Mid) < 2:
		return fmt.Sprintf("one group gets %.2fx", min(first.Mid, last.Mid))
	}
	return ""
}

// A longest wait is a loss if it is over stallFactor times sync's. Sync's counts as at least
// onePreemption, which Go's scheduler can cost any goroutine by chance.
const (
	stallFactor   = 3
	onePreemption = 15 * ms
)

// longWaitOf is lossOf for the long runs of a case.
func longWaitOf(c results.Case) string {
	plain, ours := c.Cells[0].Metrics[workload.LongestWait], c.Cells[1].Metrics[workload.LongestWait]
	if ours <= stallFactor*max(plain, float64(onePreemption)) {
		return ""
	}
	return fmt.Sprintf("the longest wait is %s against %s", results.Duration(ours), results.Duration(plain))
}

func printLosers(w io.Writer, s *session, runs []results.Result) {
	var cases []results.Case
	longWaits := map[string]string{} // by label
	for _, c := range results.Cases(runs) {
		if strings.HasSuffix(c.Cells[0].Experiment, results.Waits) {
			longWaits[c.Label()] = longWaitOf(c)
		} else {
			cases = append(cases, c)
		}
	}
	var losses, doubts int
	var logs float64
	fmt.Fprintln(w, "\nRandom: sync / gcr")
	for _, c := range cases {
		logs += math.Log(gainOf(c, workload.Throughput).Mid)
		if loss := cmp.Or(lossOf(c, true), longWaits[c.Label()]); loss != "" {
			losses++
			index, _ := strconv.Atoi(c.Cells[0].Param("program"))
			_, p := workload.Draw(s.seed, index, cores)
			fmt.Fprintf(w, "%s: %v\n\tgo run ./bench -seed %d -count %d -only 'program=%d\\b' random\n", loss, p, s.seed, index+1, index)
		} else if lossOf(c, false) != "" {
			doubts++
		}
	}
	fmt.Fprintf(w, "%d of %d programs lose, and %d more are inconclusive. The geometric mean of the work done is %.2fx.\n",
		losses, len(cases), doubts, math.Exp(logs/float64(len(cases))))
}
