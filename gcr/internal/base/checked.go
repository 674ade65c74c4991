//go:build gcrcheck

package base

// Prepare leaves the counters of an empty q about to wrap.
func (q *Queue) Prepare() { q.parked.Prepare() }

// AtRest reports whether q has no waiter.
func (q *Queue) AtRest() bool { return !q.firstAwake && q.parked.AtRest() }
