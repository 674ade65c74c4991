package wrap

import (
	"sync/atomic"

	"github.com/gcrlock/gcrlock/affinity"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/tuning"
)

// realMachine describes this computer. One whose topology cannot be read counts
// as a single node: the lock is still right, only not local.
func realMachine() *tuning.Machine {
	m := &tuning.Machine{CurrentNode: affinity.CurrentNode, Pin: affinity.Pin}
	nodes, _ := affinity.Nodes()
	affinity.CurrentNode() // so that no Lock is the first to call it
	for _, node := range nodes {
		if len(node.CPUs) > 0 {
			m.Nodes = append(m.Nodes, node.ID)
		}
	}
	return m
}

// Pinned counts the goroutines that PinWaiters has tied to a thread, on all locks.
var Pinned atomic.Int64

// pinWaiter pins the caller to its node, and returns the function that undoes it.
// The caller waits unpinned if most are pinned already or the system refuses.
func pinWaiter(machine *tuning.Machine, most int) (unpin func()) {
	for {
		n := Pinned.Load()
		if n >= int64(most) {
			return func() {}
		}
		if Pinned.CompareAndSwap(n, n+1) {
			break
		}
	}
	race.Enable()
	undo, err := machine.Pin(machine.CurrentNode())
	race.Disable()
	if err != nil {
		Pinned.Add(-1)
		return func() {}
	}
	return func() {
		race.Enable()
		err := undo()
		race.Disable()
		if err == nil { // otherwise the thread is still taken, and still counts
			Pinned.Add(-1)
		}
	}
}
