package sim

import "hash/fnv"

// Racy is a Point on a Machine that is Racy.
func Racy() {
	if running.Racy {
		Point()
	}
}

// Advises reports whether the Machine replaces advice.
func Advises() bool { return running.Advice != nil }

// Advise returns the answer to a question that has n, counting from zero. That is the given one,
// unless the Machine replaces advice.
func Advise(question string, answer, n int) int {
	s := &running
	if s.Advice == nil || s.current == nil || n < 2 {
		return answer
	}
	return s.advise(question, s.Advice[question]%n, n)
}

// An exhaustive search gives the Machine's usual answer, and any other costs it a preemption.

func (w *treeWalk) advise(_ string, usual, n int) int { return (usual + w.choose(n, true)) % n }
func (s *script) advise(_ string, usual, n int) int   { return (usual + s.choose(n, true)) % n }

// Dice have a favourite answer to each question, which they give in none of a run's cases, or
// in up to 15 of 16.
func (d dice) advise(question string, _, n int) int {
	h := fnv.New64a()
	h.Write([]byte(question))
	mood := (h.Sum64() ^ d.mood) * 0x9e3779b97f4a7c15
	if d.IntN(1<<(mood>>40%5)) == 0 {
		return d.IntN(n)
	}
	return int(mood >> 48 % uint64(n))
}
