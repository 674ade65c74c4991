package figures

// A set is a hash table that shrinks as well as grows. A map would not do, because the runtime reports a map's accesses
// to the race detector even from go:norace code. The zero value is empty. Its owner must guard it.
type set[T any] struct {
	buckets []*member[T]
	size    int
}

// A member is a value in a set. Its address never changes.
type member[T any] struct {
	value T
	hash  uint64
	next  *member[T]
}

const fewestBuckets = 8

//go:norace
func (s *set[T]) bucket(hash uint64) **member[T] {
	return &s.buckets[hash*goldenRatio>>32&uint64(len(s.buckets)-1)]
}

const goldenRatio = 0x9e3779b97f4a7c15

// first returns a member with the given hash, or nil. Its method another returns the next.
//
//go:norace
func (s *set[T]) first(hash uint64) *member[T] {
	if s.size == 0 {
		return nil
	}
	return (*s.bucket(hash)).seek(hash)
}

//go:norace
func (m *member[T]) another() *member[T] { return m.next.seek(m.hash) }

//go:norace
func (m *member[T]) seek(hash uint64) *member[T] {
	for m != nil && m.hash != hash {
		m = m.next
	}
	return m
}

//go:norace
func (s *set[T]) add(m *member[T], hash uint64) {
	s.size++
	if s.size > 2*len(s.buckets) {
		s.resize(max(2*len(s.buckets), fewestBuckets))
	}
	bucket := s.bucket(hash)
	m.hash, m.next, *bucket = hash, *bucket, m
}

// remove does nothing if m is not in s.
//
//go:norace
func (s *set[T]) remove(m *member[T]) {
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
func (s *set[T]) resize(n int) {
	old := s.buckets
	s.buckets = make([]*member[T], n)
	for _, m := range old {
		for m != nil {
			bucket, next := s.bucket(m.hash), m.next
			m.next, *bucket = *bucket, m
			m = next
		}
	}
}

// appendTo appends the address of each value in s.
//
//go:norace
func (s *set[T]) appendTo(values []*T) []*T {
	for _, m := range s.buckets {
		for ; m != nil; m = m.next {
			values = append(values, &m.value)
		}
	}
	return values
}

// mix adds a word to a hash, and mixText a string. They avoid hash/maphash, which under the purego tag starts a timer
// at init and so delays the runtime's report of a deadlock by a minute.
func mix(hash, word uint64) uint64 { return (hash ^ word) * 0x100000001b3 }

//go:norace
func mixText(hash uint64, text string) uint64 {
	for i := range len(text) {
		hash = mix(hash, uint64(text[i]))
	}
	return hash
}
