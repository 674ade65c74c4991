package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/bench/internal/results"
)

// An outcome is how gcr did in one case.
type outcome struct {
	Experiment, ID, Case string
	Gain                 results.Ratio
}

// outcomesOf judges the first gcr cell of each case. It returns none for an experiment that does
// not set gcr's rate against something else's.
func outcomesOf(cases []results.Case, id string) (outcomes []outcome) {
	names := results.Contenders(cases)
	ours := slices.IndexFunc(names, func(name string) bool { return strings.Contains(name, "gcr") || name == "swapped" })
	if ours < 1 || strings.HasSuffix(cases[0].Cells[0].Experiment, results.Waits) {
		return nil
	}
	for _, c := range cases {
		if gain := c.Ratio(names[ours], names[0], results.Throughput); gain.Pairs > 0 {
			outcomes = append(outcomes, outcome{c.Cells[0].Experiment, id, c.Label(), gain})
		}
	}
	return outcomes
}

// A tally is outcomes, from the greatest gain down.
type tally []outcome

func tallyOf(outcomes []outcome) tally {
	return slices.SortedStableFunc(slices.Values(outcomes), func(a, b outcome) int { return cmp.Compare(b.Gain.Mid, a.Gain.Mid) })
}

// With returns the outcomes that have the given verdict.
func (t tally) With(v results.Verdict) tally {
	return slices.DeleteFunc(slices.Clone(t), func(o outcome) bool { return o.Gain.Verdict() != v })
}

func (t tally) Most() results.Ratio  { return t[0].Gain }
func (t tally) Least() results.Ratio { return t[len(t)-1].Gain }

// mostLosses keeps the list at the top of the page to one screen.
const mostLosses = 8

// Losses returns the greatest, worst first.
func (t tally) Losses() tally {
	losses := t.With(results.Worse)
	slices.Reverse(losses)
	return losses[:min(len(losses), mostLosses)]
}

// Sentence is the verdict on them all.
func (t tally) Sentence() string {
	if len(t) == 0 {
		return "These results do not set gcr against another lock."
	}
	count := func(v results.Verdict) int { return len(t.With(v)) }
	text := fmt.Sprintf("gcr is better in %d of %d cases, level in %d and worse in %d.", count(results.Better), len(t), count(results.Level), count(results.Worse))
	if n := count(results.Inconclusive); n > 0 {
		text += fmt.Sprintf(" The runs do not decide the other %d.", n)
	}
	return text
}
