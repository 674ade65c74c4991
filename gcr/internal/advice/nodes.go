package advice

import (
	"slices"

	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/internal/tuning"
)

// Nodes is GCR-NUMA's preference for one node. Nodes go by their index in machine.Nodes, which
// is also that of their list at the gate. A nil *Nodes is a machine with one node.
//
// A pinned goroutine runs on the node whose list it waited in. An unpinned one resumes wherever
// it is woken. So the gate chooses the list to serve, and the preferred node is wherever the
// goroutine last admitted turned out to be, which keeps the active set together.
type Nodes struct {
	machine   *tuning.Machine
	admitted  int // the list that the latest admission came from
	preferred int
	always    bool // there are no trials
	trial     Preference
	spare     Governor   // of the setting that is not in force
	entering  step.Int64 // the only node that may enter, or anyNode; read without the guard
}

const anyNode = -1

// NewNodes returns nil for a machine with one node.
func NewNodes(machine *tuning.Machine, always bool) *Nodes {
	if len(machine.Nodes) < 2 {
		return nil
	}
	n := &Nodes{machine: machine, always: always}
	n.entering.Store(anyNode)
	return n
}

// Count returns the number of nodes.
//
//go:norace
func (n *Nodes) Count() int {
	if n == nil {
		return 1
	}
	return len(n.machine.Nodes)
}

// CurrentID returns the id of the caller's node. n must not be nil. It needs no guard.
//
//go:norace
func (n *Nodes) CurrentID() int {
	race.Enable()
	defer race.Disable()
	return n.machine.CurrentNode()
}

// Here returns the caller's node. One that came online later shares a list with a
// neighbour. It needs no guard.
//
//go:norace
func (n *Nodes) Here() int {
	if n == nil {
		return 0
	}
	i, _ := slices.BinarySearch(n.machine.Nodes, n.CurrentID())
	return min(i, n.Count()-1)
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

// prefers reports whether a node is preferred. Without the guard, the answer may be stale.
//
//go:norace
func (n *Nodes) prefers() bool { return n != nil && n.trial.Held() }

// observe runs the trials of the preference. The best size of active set differs with and without,
// so each setting has its own governor. n must not be nil.
//
//go:norace
func (n *Nodes) observe(a *Adviser) {
	now, acquisitions, g := a.clock.Now(), a.acquisitions, &a.governor
	if n.always {
		return
	}
	changed := n.trial.Observe(now, acquisitions)
	if changed {
		*g, n.spare = n.spare, *g
		g.Resume(now, acquisitions)
	}
}

// Settle records that the caller was admitted from the given list, and reports whether that
// moved the preferred node.
//
//go:norace
func (n *Nodes) Settle(list int) bool {
	if n == nil {
		return false
	}
	before := n.preferred
	n.admitted, n.preferred = list, n.Here()
	return n.preferred != before
}

// Update is told which lists have waiters, whenever that may have changed. n must not be nil.
//
//go:norace
func (n *Nodes) Update(waits func(list int) bool) {
	only := int64(anyNode)
	if n.prefers() && waits(n.admitted) {
		only = int64(n.preferred)
	}
	if n.entering.Load() != only {
		n.entering.Store(only)
	}
}
