//go:build gcrcheck

package line

// AtRest reports whether l has no waiter, and no permit left over.
func (l *Line) AtRest() bool {
	return l.length == 0 && l.Plain() == 0 && l.first == nil && l.semas[0].Quiet() && l.semas[1].Quiet()
}

// Prepare leaves the counters of an empty line about to wrap.
func (l *Line) Prepare() { l.joined, l.served = 1<<32-2, 1<<32-2 }
