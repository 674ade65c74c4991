package line

import (
	"slices"

	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/internal/tuning"
)

// Nodes is the passive queue of GCR-NUMA: a line for each node. Nodes go by their
// index in machine.Nodes here. A nil *Nodes is a machine with one node. Methods need
// the guard unless they say otherwise.
//
// A pinned goroutine runs on the node whose line it waited in. An unpinned one
// resumes wherever it is woken. So the rota chooses the line to serve, which keeps
// every line moving, and the preferred node is wherever the goroutine last
// admitted turned out to be, which keeps the active set together.
type Nodes struct {
	Lines   []Line
	machine *tuning.Machine
	waiting []int // length of each line

	rota      policy.Rota
	serving   int // the line that the rota picked last
	admitted  int // the line that the latest admission came from
	preferred int

	// The only node that may enter, and the only line that may watch, or anyNode
	// while the line in question is empty. Read without the guard.
	entering, watching step.Int64
}

const anyNode = -1

// NewNodes returns nil for a machine with one node.
func NewNodes(machine *tuning.Machine) *Nodes {
	count := len(machine.Nodes)
	if count < 2 {
		return nil
	}
	n := &Nodes{machine: machine, Lines: make([]Line, count), waiting: make([]int, count)}
	n.Changed()
	return n
}

// CurrentID returns the id of the caller's node. n must not be nil. It needs no guard.
//
//go:norace
func (n *Nodes) CurrentID() int {
	race.Enable()
	defer race.Disable()
	return n.machine.CurrentNode()
}

// Here returns the caller's node. One that came online later shares a line with a
// neighbour. It needs no guard.
//
//go:norace
func (n *Nodes) Here() int {
	if n == nil {
		return 0
	}
	i, _ := slices.BinarySearch(n.machine.Nodes, n.CurrentID())
	return min(i, len(n.Lines)-1)
}

// MayEnter reports whether the caller is eligible: on the preferred node, or with
// nobody waiting there. It needs no guard.
func (n *Nodes) MayEnter() bool {
	if n == nil {
		return true
	}
	only := n.entering.Load()
	return only == anyNode || only == int64(n.Here())
}

// MayWatch is MayEnter for a goroutine from the given line.
func (n *Nodes) MayWatch(node int) bool {
	if n == nil {
		return true
	}
	only := n.watching.Load()
	return only == anyNode || only == int64(node)
}

// Changed must follow every change to a line.
//
//go:norace
func (n *Nodes) Changed() {
	if n == nil {
		return
	}
	n.limit(&n.entering, n.preferred, n.admitted)
	n.limit(&n.watching, n.serving, n.serving)
}

// limit sets hint to node, or to anyNode if the given line is empty.
//
//go:norace
func (n *Nodes) limit(hint *step.Int64, node, line int) {
	if n.Lines[line].length == 0 {
		node = anyNode
	}
	if hint.Load() != int64(node) {
		hint.Store(int64(node))
	}
}

// Next returns the line to serve. Some line must have a waiter.
//
//go:norace
func (n *Nodes) Next() *Line {
	for i := range n.Lines {
		n.waiting[i] = n.Lines[i].length
	}
	n.serving = n.rota.Pick(n.waiting)
	return &n.Lines[n.serving]
}

// Settle records that the caller was admitted from the given line, and reports
// whether that moved the preferred node.
//
//go:norace
func (n *Nodes) Settle(line int) bool {
	if n == nil {
		return false
	}
	before := n.preferred
	n.rota.Spend()
	n.admitted, n.preferred = line, n.Here()
	n.Changed()
	return n.preferred != before
}
