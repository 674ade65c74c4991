//go:build gcrcheck

package table

import "github.com/gcrlock/gcrlock/internal/step"

// Reset empties t.
func (t *Table[T, P]) Reset() {
	clear(t.recent[:])
	for i := range t.shards {
		if s := &t.shards[i]; s.buckets != nil || s.guard != (step.Mutex{}) {
			*s = shard[T]{}
		}
	}
}

// Evict drops the record for an address, unless it is needed.
func (t *Table[T, P]) Evict(address uintptr) {
	s := &t.shards[hash(address)>>(64-shardBits)]
	s.guard.Lock()
	t.sweep(s, true)
	t.sweep(s, true)
	s.guard.Unlock()
}

// Neighbours reports whether a record that is dropped for one address can be lent to the other.
func Neighbours(a, b uintptr) bool { return hash(a)>>(64-shardBits) == hash(b)>>(64-shardBits) }
