//go:build gcrcheck

package plain

// Prepare leaves the counters of an empty q about to wrap.
func (q *Queue) Prepare() { q.line.Prepare() }

// AtRest reports whether q has no waiter.
func (q *Queue) AtRest() bool { return !q.awake && q.line.AtRest() }
