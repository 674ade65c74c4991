package policy

import "time"

// A Class is one of the two kinds of waiter.
type Class int

const (
	Sparse Class = iota // it has not yet used up a quantum
	Greedy
)

const (
	// Quantum is how many times in a row a goroutine may be seen at a contended lock,
	// with no Lapse in between, before it is greedy.
	Quantum = 16

	// spell is the longest that sparse goroutines keep a greedy one waiting.
	spell = 3 * Slice / 4
)

// A Share divides a lock's time between the classes. Sparse goroutines go first, for up
// to a spell. Greedy ones are then owed half as long as that took.
type Share struct {
	sparse    bool  // a spell is on
	since     int64 // when it began
	owedUntil int64
}

// Owed reports whether greedy goroutines are using time that they were owed.
//
//go:norace
func (s *Share) Owed(now int64) bool { return now < s.owedUntil }

// Serves returns the class that goes next, given how many of each are waiting.
//
//go:norace
func (s *Share) Serves(now int64, sparse, greedy int) Class {
	spent := s.sparse && time.Duration(now-s.since) >= spell
	if sparse == 0 || s.Owed(now) || greedy > 0 && spent {
		return Greedy
	}
	return Sparse
}

// Admit records that a waiter of the given class has entered, after waiting so long.
//
//go:norace
func (s *Share) Admit(now int64, class Class, waited time.Duration) {
	switch {
	case class == Sparse && !s.sparse:
		*s = Share{sparse: true, since: now}
	case class == Greedy && s.sparse:
		*s = Share{owedUntil: now + int64(min(time.Duration(now-s.since), waited, 2*spell)/2)}
	}
}
