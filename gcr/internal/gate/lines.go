package gate

import "github.com/gcrlock/gcrlock/gcr/internal/line"

// lines are a gate's lines: one, or one for each NUMA node. They are served in rotation, each
// for a number of wake-ups in proportion to its length as its visit begins. So goroutines get
// equal shares however they are spread, and no line is passed over.
type lines struct {
	first   line.Line
	others  []line.Line
	serving int32
	left    int32 // wake-ups in this visit
}

// RoundsPerVisit is how many wake-ups each waiter of a line gets before the next line is served.
// More mean fewer moves between nodes, and longer waits.
const RoundsPerVisit = 3

// Divide gives a new gate n lines.
func (g *Gate) Divide(n int) { g.lines.others = make([]line.Line, n-1) }

// Len returns the length of one line.
func (g *Gate) Len(i int) int { return g.lines.at(i).Len() }

//go:norace
func (ls *lines) count() int { return 1 + len(ls.others) }

// at returns the first line for an index that is out of range.
//
//go:norace
func (ls *lines) at(i int) *line.Line {
	if i < 1 || i > len(ls.others) {
		return &ls.first
	}
	return &ls.others[i-1]
}

// next returns the line to wake from. One of them must have a waiter.
//
//go:norace
func (ls *lines) next() *line.Line {
	for ls.left == 0 || ls.at(int(ls.serving)).Len() == 0 {
		ls.serving = (ls.serving + 1) % int32(ls.count())
		ls.left = int32(RoundsPerVisit * ls.at(int(ls.serving)).Len())
	}
	ls.left--
	return ls.at(int(ls.serving))
}
