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
	t.sweep(s)
	t.sweep(s)
	s.guard.Unlock()
}
