package engine

// These are for tests. The race detector must be disabled.

// Parked returns how many goroutines are in a lock's lists.
func Parked(lock Lock) int {
	r := lockRecord(lock)
	defer r.guard.Unlock()
	crowd, w := r.crowd(), r.Waiters()
	return int(crowd.Queued + crowd.Parked + w.Writers + w.Readers)
}

// AtGate returns how many goroutines are at a lock's gate.
func AtGate(lock Lock) int {
	r := lockRecord(lock)
	defer r.guard.Unlock()
	census := r.gate.Census()
	return int(census.Parked + census.Awake)
}
