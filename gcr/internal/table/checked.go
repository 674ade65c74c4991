//go:build gcrcheck

package table

// Reset empties t.
func (t *Table[T, P]) Reset() {
	for i := range t.shards {
		if s := &t.shards[i]; s.table != nil {
			*s = Shard[T, P]{}
		}
	}
}

// Evict drops the record for an address, unless it is needed.
func (t *Table[T, P]) Evict(address uintptr) {
	s := t.Lock(address)
	s.sweep()
	s.sweep()
	s.Guard.Unlock()
}
