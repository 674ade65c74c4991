package sim

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
)

// A Failure is a run that went wrong, and how to repeat it.
type Failure struct {
	Cause error
	Seed  string // for Replay
}

func (f *Failure) Error() string { return fmt.Sprintf("%v (seed %s)", f.Cause, f.Seed) }

// Exhaust runs a program under every schedule with at most the given number of
// preemptions, and returns how many there were. Switches at a block are free.
func Exhaust(m Machine, preemptions int, setUp func() Program) (int, error) {
	var tree treeWalk
	for runs := 1; ; runs++ {
		tree.at, tree.budget = 0, preemptions
		if err := run(m, &tree, setUp); err != nil {
			return runs, &Failure{err, tree.seed(preemptions)}
		}
		if !tree.advance() {
			return runs, nil
		}
	}
}

// Sample runs a program under random schedules, with the seeds from first on.
func Sample(m Machine, first uint64, runs int, setUp func() Program) error {
	for seed := first; seed < first+uint64(runs); seed++ {
		if err := run(m, newDice(seed), setUp); err != nil {
			return &Failure{err, fmt.Sprint("r", seed)}
		}
	}
	return nil
}

// Replay repeats the run that a Failure's seed names.
func Replay(m Machine, seed string, setUp func() Program) error {
	bad := fmt.Errorf("%q is not a seed that a failure printed", seed)
	if digits, ok := strings.CutPrefix(seed, "r"); ok {
		n, err := strconv.ParseUint(digits, 10, 64)
		if err != nil {
			return bad
		}
		return Sample(m, n, 1, setUp)
	}
	parts, s := strings.Split(seed, ","), script{picks: map[int]int{}}
	if _, err := fmt.Sscanf(parts[0], "x%d", &s.budget); err != nil {
		return bad
	}
	for _, part := range parts[1:] {
		var at, pick int
		if _, err := fmt.Sscanf(part, "%d:%d", &at, &pick); err != nil {
			return bad
		}
		s.picks[at] = pick
	}
	if err := run(m, &s, setUp); err != nil {
		return &Failure{err, seed}
	}
	return nil
}

// A treeWalk visits the tree of choices depth first, one run for each leaf.
type treeWalk struct {
	path       []struct{ pick, of int }
	at, budget int
}

func (w *treeWalk) choose(n int, preemption bool) int {
	if preemption && w.budget == 0 {
		return 0
	}
	if w.at == len(w.path) {
		w.path = append(w.path, struct{ pick, of int }{0, n})
	}
	choice := w.path[w.at]
	if choice.of != n {
		panic("the program is not deterministic")
	}
	w.at++
	if preemption && choice.pick > 0 {
		w.budget--
	}
	return choice.pick
}

func (w *treeWalk) advance() bool {
	for ; len(w.path) > 0; w.path = w.path[:len(w.path)-1] {
		if last := &w.path[len(w.path)-1]; last.pick+1 < last.of {
			last.pick++
			return true
		}
	}
	return false
}

// seed lists the budget, and the position and value of each choice other than 0.
func (w *treeWalk) seed(budget int) string {
	seed := fmt.Sprint("x", budget)
	for at, choice := range w.path {
		if choice.pick > 0 {
			seed += fmt.Sprintf(",%d:%d", at, choice.pick)
		}
	}
	return seed
}

// A script repeats one run of a treeWalk.
type script struct {
	picks      map[int]int
	at, budget int
}

func (s *script) choose(n int, preemption bool) int {
	if preemption && s.budget == 0 {
		return 0
	}
	pick := s.picks[s.at] % n
	s.at++
	if preemption && pick > 0 {
		s.budget--
	}
	return pick
}

// dice preempt at random, at a rate that is itself drawn from the seed. When a thread blocks, half
// of all dice keep to one habit, as a real scheduler does: some faults need the same order each time.
type dice struct {
	*rand.Rand
	oneIn int
	habit habit
	mood  uint64 // see advise
}

type habit int

const (
	oldestFirst habit = iota
	newestFirst
)

func newDice(seed uint64) dice {
	r := rand.New(rand.NewPCG(seed, 0))
	return dice{r, 2 << r.IntN(6) << (r.IntN(4) / 3 * 8), habit(r.IntN(4)), r.Uint64()}
}

func (d dice) choose(n int, preemption bool) int {
	switch {
	case preemption && d.IntN(d.oneIn) == 0:
		return 1 + d.IntN(n-1)
	case preemption || d.habit == oldestFirst:
		return 0
	case d.habit == newestFirst:
		return n - 1
	}
	return d.IntN(n)
}
