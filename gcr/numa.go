package gcr

import (
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/gcrlock/gcrlock/affinity"
	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/internal/tuning"
)

// nodeLines is the passive queue of GCR-NUMA: a line for each node. Nodes go by
// their index in machine.Nodes here. A nil *nodeLines is a machine with one node.
// Methods need the queue's guard unless they say otherwise.
//
// A pinned goroutine runs on the node whose line it waited in. An unpinned one
// resumes wherever it is woken. So the rota chooses the line to serve, which keeps
// every line moving, and the preferred node is wherever the goroutine last
// admitted turned out to be, which keeps the active set together.
type nodeLines struct {
	machine *tuning.Machine
	lines   []line.Line
	waiting []int // length of each line

	rota      policy.Rota
	serving   int // the line that the rota picked last
	admitted  int // the line that the latest admission came from
	preferred int

	lastUnlock int64 // of those that took the guard

	// The only node that may enter, and the only line that may watch, or anyNode
	// while the line in question is empty. Read without the guard.
	entering, watching step.Int64
}

const anyNode = -1

func newNodeLines(machine *tuning.Machine) *nodeLines {
	count := len(machine.Nodes)
	if count < 2 {
		return nil
	}
	n := &nodeLines{machine: machine, lines: make([]line.Line, count), waiting: make([]int, count)}
	n.changed()
	return n
}

// realMachine describes this computer. One whose topology cannot be read counts
// as a single node: the lock is still right, only not local.
func realMachine() *tuning.Machine {
	m := &tuning.Machine{CurrentNode: affinity.CurrentNode, Pin: affinity.Pin}
	nodes, _ := affinity.Nodes()
	for _, node := range nodes {
		if len(node.CPUs) > 0 {
			m.Nodes = append(m.Nodes, node.ID)
		}
	}
	return m
}

// currentID returns the id of the caller's node. It needs no guard.
//
//go:norace
func (n *nodeLines) currentID() int {
	race.Enable()
	defer race.Disable()
	if n == nil {
		return affinity.CurrentNode()
	}
	return n.machine.CurrentNode()
}

// here returns the caller's node. One that came online after Wrap shares a line
// with a neighbour. It needs no guard.
//
//go:norace
func (n *nodeLines) here() int {
	if n == nil {
		return 0
	}
	i, _ := slices.BinarySearch(n.machine.Nodes, n.currentID())
	return min(i, len(n.lines)-1)
}

// mayEnter reports whether the caller is eligible: on the preferred node, or with
// nobody waiting there. It needs no guard.
func (n *nodeLines) mayEnter() bool {
	if n == nil {
		return true
	}
	only := n.entering.Load()
	return only == anyNode || only == int64(n.here())
}

// mayWatch is mayEnter for a goroutine from the given line.
func (n *nodeLines) mayWatch(node int) bool {
	if n == nil {
		return true
	}
	only := n.watching.Load()
	return only == anyNode || only == int64(node)
}

// changed must follow every change to a line.
//
//go:norace
func (n *nodeLines) changed() {
	if n == nil {
		return
	}
	n.limit(&n.entering, n.preferred, n.admitted)
	n.limit(&n.watching, n.serving, n.serving)
}

// limit sets hint to node, or to anyNode if the given line is empty.
//
//go:norace
func (n *nodeLines) limit(hint *step.Int64, node, line int) {
	if n.lines[line].Len() == 0 {
		node = anyNode
	}
	if hint.Load() != int64(node) {
		hint.Store(int64(node))
	}
}

//go:norace
func (n *nodeLines) wakeNext() line.Wakeup {
	for i := range n.lines {
		n.waiting[i] = n.lines[i].Len()
	}
	n.serving = n.rota.Pick(n.waiting)
	wake := n.lines[n.serving].WakeFirst()
	n.changed()
	return wake
}

// longHold is a gap between Unlocks that no turn explains.
const longHold = 5 * time.Millisecond

// chargeHolder keeps the mutex profile true, which charges an Unlock only for the
// semaphores that it releases. After a long hold, if the profile is on, it wakes the
// head of each line that is not being served, who parks again. It returns how many.
//
//go:norace
func (n *nodeLines) chargeHolder(now int64) (woken int) {
	if n == nil {
		return 0
	}
	long := time.Duration(now-n.lastUnlock) >= longHold
	if n.lastUnlock = now; !long || runtime.SetMutexProfileFraction(-1) == 0 {
		return 0
	}
	for i := range n.lines {
		if i != n.serving && n.lines[i].Len() > 0 {
			n.lines[i].WakeFirst().Deliver()
			woken++
		}
	}
	n.changed()
	return woken
}

// settle records that the caller was admitted from the given line, and reports
// whether that moved the preferred node.
//
//go:norace
func (n *nodeLines) settle(line int) bool {
	if n == nil {
		return false
	}
	before := n.preferred
	n.rota.Spend()
	n.admitted, n.preferred = line, n.here()
	n.changed()
	return n.preferred != before
}

// pinned counts the goroutines that PinWaiters has tied to a thread, on all locks.
var pinned atomic.Int64

// pinWaiter pins the caller to its node, and returns the function that undoes it.
// It returns nil, and the caller waits unpinned, if most are pinned already or
// the system refuses.
func pinWaiter(machine *tuning.Machine, most int) (unpin func()) {
	for {
		n := pinned.Load()
		if n >= int64(most) {
			return nil
		}
		if pinned.CompareAndSwap(n, n+1) {
			break
		}
	}
	race.Enable()
	undo, err := machine.Pin(machine.CurrentNode())
	race.Disable()
	if err != nil {
		pinned.Add(-1)
		return nil
	}
	return func() {
		if undo() == nil { // otherwise the thread is still taken, and still counts
			pinned.Add(-1)
		}
	}
}
