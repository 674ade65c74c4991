// Package table is a hash table that the race detector does not see. A map would not do, because the runtime reports a map's
// accesses even from go:norace code.
package table

// A Set shrinks as well as grows. The zero value is empty. Its owner must guard it.
type Set[T any] struct {
	buckets []*Member[T]
	size    int
}

// A Member is a value in a Set. Its address never changes.
type Member[T any] struct {
	Value T
	hash  uint64
	next  *Member[T]
}

// Hash returns the hash with which m was last added.
//
//go:norace
func (m *Member[T]) Hash() uint64 { return m.hash }

// Len returns the number of members.
//
//go:norace
func (s *Set[T]) Len() int { return s.size }

// Near returns the first member of the bucket for a hash, or nil. For a random hash, that is a member at random.
//
//go:norace
func (s *Set[T]) Near(hash uint64) *Member[T] {
	if s.size == 0 {
		return nil
	}
	return *s.bucket(hash)
}

const fewestBuckets = 8

//go:norace
func (s *Set[T]) bucket(hash uint64) **Member[T] {
	return &s.buckets[hash*GoldenRatio>>32&uint64(len(s.buckets)-1)]
}

// GoldenRatio spreads any numbers over the high bits of their product with it.
const GoldenRatio = 0x9e3779b97f4a7c15

// First returns a Member with the given hash, or nil. Its method Another returns the next.
//
//go:norace
func (s *Set[T]) First(hash uint64) *Member[T] {
	return s.Near(hash).seek(hash)
}

//go:norace
func (m *Member[T]) Another() *Member[T] { return m.next.seek(m.hash) }

//go:norace
func (m *Member[T]) seek(hash uint64) *Member[T] {
	for m != nil && m.hash != hash {
		m = m.next
	}
	return m
}

//go:norace
func (s *Set[T]) Add(m *Member[T], hash uint64) {
	s.size++
	if s.size > 2*len(s.buckets) {
		s.resize(max(2*len(s.buckets), fewestBuckets))
	}
	bucket := s.bucket(hash)
	m.hash, m.next, *bucket = hash, *bucket, m
}

// Remove does nothing if m is not in s.
//
//go:norace
func (s *Set[T]) Remove(m *Member[T]) {
	if s.size == 0 {
		return
	}
	link := s.bucket(m.hash)
	for *link != nil && *link != m {
		link = &(*link).next
	}
	if *link == nil {
		return
	}
	*link, m.next = m.next, nil
	s.size--
	if len(s.buckets) > 8*max(s.size, fewestBuckets) {
		s.resize(len(s.buckets) / 4)
	}
}

//go:norace
func (s *Set[T]) resize(n int) {
	old := s.buckets
	s.buckets = make([]*Member[T], n)
	for _, m := range old {
		for m != nil {
			bucket, next := s.bucket(m.hash), m.next
			m.next, *bucket = *bucket, m
			m = next
		}
	}
}

// AppendTo appends each member of s.
//
//go:norace
func (s *Set[T]) AppendTo(members []*Member[T]) []*Member[T] {
	for _, m := range s.buckets {
		for ; m != nil; m = m.next {
			members = append(members, m)
		}
	}
	return members
}

// Mix adds a word to a hash, and MixText a string. They avoid hash/maphash, which under the purego tag starts a timer
// at init and so delays the runtime's report of a deadlock by a minute.
func Mix(hash, word uint64) uint64 { return (hash ^ word) * 0x100000001b3 }

//go:norace
func MixText(hash uint64, text string) uint64 {
	for i := range len(text) {
		hash = Mix(hash, uint64(text[i]))
	}
	return hash
}
