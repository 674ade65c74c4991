//go:build gcrcheck

package waitlist

// AtRest reports whether l has no waiter, and no permit left over.
func (l *List) AtRest() bool {
	return l.Len() == 0 && l.order.joined == l.order.served && l.order.first == nil && l.semas[0].Quiet() && l.semas[1].Quiet()
}

// Prepare leaves the counters of an empty list about to wrap.
func (l *List) Prepare() { l.order.joined, l.order.served = 1<<32-2, 1<<32-2 }
