package gate

import "github.com/gcrlock/gcrlock/gcr/internal/waitlist"

// lists holds a gate's parked goroutines. There is one list, or under GCR-NUMA one for each node.
//
// The lists are served in rotation. Each gets a number of wake-ups in proportion to its length. So
// goroutines get equal turns however they are spread over the nodes, and no list is passed over.
type lists struct {
	first   waitlist.List
	others  []waitlist.List
	serving int32
	left    int32 // wake-ups until the next list is served
}

// RoundsPerList is how many times each goroutine of a list is woken before the next list is served.
// A higher number means fewer moves between nodes, and longer waits.
const RoundsPerList = 3

// Divide gives a new gate n lists.
func (g *Gate) Divide(n int) { g.lists.others = make([]waitlist.List, n-1) }

// Len returns the length of one list.
func (g *Gate) Len(i int) int { return g.lists.at(i).Len() }

//go:norace
func (ls *lists) count() int { return 1 + len(ls.others) }

// at returns the list with index i, or the first list if i is out of range.
//
//go:norace
func (ls *lists) at(i int) *waitlist.List {
	if i < 1 || i > len(ls.others) {
		return &ls.first
	}
	return &ls.others[i-1]
}

// next returns the list to wake from. At least one list must have a waiter.
//
//go:norace
func (ls *lists) next() *waitlist.List {
	for ls.left == 0 || ls.at(int(ls.serving)).Len() == 0 {
		ls.serving = (ls.serving + 1) % int32(ls.count())
		ls.left = int32(RoundsPerList * ls.at(int(ls.serving)).Len())
	}
	ls.left--
	return ls.at(int(ls.serving))
}
