//go:build !gcrcheck

package gcr

import (
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gcrlock/gcrlock/affinity"
	"github.com/gcrlock/gcrlock/gcr/internal/wrap"
)

// These tests need two real nodes. scripts/numa-guest runs them in a virtual machine.
func twoRealNodes(t *testing.T) []int {
	nodes := Wrap(new(sync.Mutex), NUMA()).core.Config.Machine.Nodes
	if len(nodes) < 2 {
		t.Skip("needs two NUMA nodes with CPUs")
	}
	return nodes[:2]
}

// trailProcs is GOMAXPROCS while a lock is followed, and so the most seats that the lock can have.
const trailProcs = 4

// A trail is where a lock was held.
type trail struct {
	holder, node           int
	handovers, nodeChanges int
	turns                  int
	turnsOn                map[int]int // by node
	latestTurn             map[int]int // by worker, the count of turns when its own began
}

func (tr trail) changeRate() float64 { return float64(tr.nodeChanges) / float64(tr.handovers) }

// share returns the part of the turns that went to a node. It does not count acquisitions. A turn is a
// length of time, so how many fit into one depends on how fast the host happens to run that node's CPUs.
func (tr trail) share(node int) float64 { return float64(tr.turnsOn[node]) / float64(tr.turns) }

// hold notes that a worker holds the lock on a node.
func (tr *trail) hold(worker, node int) {
	if worker != tr.holder {
		tr.handovers++
		if node != tr.node {
			tr.nodeChanges++
		}
	}
	tr.holder, tr.node = worker, node

	// Active workers pass the lock back and forth. A worker has surely been at the gate only if more turns
	// have begun since its own than there are seats.
	latest, seen := tr.latestTurn[worker]
	if !seen || tr.turns-latest > trailProcs {
		tr.turns++
		tr.turnsOn[node]++
		tr.latestTurn[worker] = tr.turns
	}
}

// follow runs 24 workers on l until it has changed hands often enough to judge by.
func follow(t *testing.T, l *Locker, nodes []int, pin bool) trail {
	const workers, handovers = 24, 3000
	setProcs(t, trailProcs)
	tr := trail{turnsOn: map[int]int{}, latestTurn: map[int]int{}}
	var ready, wg sync.WaitGroup
	var done atomic.Bool
	ready.Add(workers)
	l.Lock()
	for me := range workers {
		wg.Go(func() {
			if pin {
				if _, err := affinity.Pin(nodes[me%2]); err != nil {
					t.Error(err)
				}
			}
			ready.Done()
			for !done.Load() {
				guarded(l, func() {
					tr.hold(me, affinity.CurrentNode())
					if tr.handovers >= handovers && l.Stats().Passivations >= handovers/2 {
						done.Store(true)
					}
				})
			}
		})
	}
	ready.Wait()
	l.Unlock()
	wg.Wait()
	return tr
}

// An emulator's nodes are no farther apart than its cores, so there the preference has nothing to
// gain, and its trials come out at random. It is held for the assertion.
func TestRealNodesLocality(t *testing.T) {
	nodes := twoRealNodes(t)
	for _, pin := range []bool{true, false} {
		plain, numa := follow(t, Wrap(new(sync.Mutex)), nodes, pin), follow(t, Wrap(new(sync.Mutex), NUMA(), alwaysOn), nodes, pin)
		share := numa.share(nodes[0])
		t.Logf("pinned=%v: node changes per change of holder: Wrap %.3f, NUMA %.3f; first node's share %.2f",
			pin, plain.changeRate(), numa.changeRate(), share)
		if pin && (numa.changeRate() > plain.changeRate()/4 || share < 0.35 || share > 0.65) {
			t.Error("want at most a quarter of Wrap's changes, and a share from 0.35 to 0.65")
		}
	}
}

func TestRealNodesPinWaiters(t *testing.T) {
	tr := follow(t, Wrap(new(sync.Mutex), PinWaiters(8)), twoRealNodes(t), false)
	t.Logf("pinned waiters: %.3f node changes per change of holder", tr.changeRate())
	if n := wrap.Pinned.Load(); n != 0 {
		t.Errorf("%d goroutines are still pinned", n)
	}
}
