package policy

// roundsPerVisit is how many turns each waiter of a node gets before the next
// node is served. More rounds mean fewer moves between nodes and longer waits.
const roundsPerVisit = 3

// A Rota says which NUMA node's queue supplies the next admission. It visits the
// nodes in order, and stays at each for a number of turns in proportion to its
// waiters, so that goroutines get equal shares however they are spread.
type Rota struct {
	node  int
	turns int // left in this visit
}

// Pick returns the node to admit from, given the waiters on each. At least one
// must have some.
//
//go:norace
func (r *Rota) Pick(waiting []int) int {
	if r.turns <= 0 || waiting[r.node] == 0 {
		for r.node = (r.node + 1) % len(waiting); waiting[r.node] == 0; {
			r.node = (r.node + 1) % len(waiting)
		}
		r.turns = roundsPerVisit * waiting[r.node]
	}
	return r.node
}

// Spend records that a turn has begun.
//
//go:norace
func (r *Rota) Spend() { r.turns-- }
