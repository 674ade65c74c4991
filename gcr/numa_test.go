//go:build !gcrcheck

package gcr

import (
	"bytes"
	"errors"
	"iter"
	"runtime"
	"runtime/pprof"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gcrlock/gcrlock/gcr/internal/wrap"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/tuning"
)

// A pinnedMachine puts each goroutine on the node that it asks for.
type pinnedMachine struct{ nodeOf sync.Map }

func goroutineID() string {
	var buf [32]byte
	return string(bytes.Fields(buf[:runtime.Stack(buf[:], false)])[1])
}

func (m *pinnedMachine) moveTo(node int) { m.nodeOf.Store(goroutineID(), node) }

func (m *pinnedMachine) wrap(nodes []int, opts ...Option) *Locker {
	current := func() int {
		node, _ := m.nodeOf.LoadOrStore(goroutineID(), nodes[0])
		return node.(int)
	}
	return Wrap(new(sync.Mutex), append(opts, NUMA(), alwaysOn, onMachine(&tuning.Machine{Nodes: nodes, CurrentNode: current}))...)
}

func TestNUMAServesOneNodeAtATime(t *testing.T) {
	setProcs(t, 1)
	var machine pinnedMachine
	nodes := []int{0, 2, 8}
	l := machine.wrap(nodes, Thresholds(1, 0))
	var order []int
	var wg sync.WaitGroup
	l.Lock()
	for i := range 9 {
		wg.Go(func() {
			machine.moveTo(nodes[i%3])
			guarded(l, func() { order = append(order, i) })
		})
		awaitParked(t, l, i+1)
	}
	l.Unlock()
	wg.Wait()
	// The first to come was the only one at the gate, so it did not park there.
	if want := []int{0, 1, 4, 7, 2, 5, 8, 3, 6}; !slices.Equal(order, want) || l.Stats().NodeChanges != 3 {
		t.Errorf("served %v with %d node changes, want %v with 3", order, l.Stats().NodeChanges, want)
	}
}

func TestNUMAEligibility(t *testing.T) {
	var machine pinnedMachine
	l := machine.wrap([]int{0, 1}, Thresholds(4, 2))
	nodes := l.core.Rules.Nodes
	eligible := func(node int) bool {
		machine.moveTo(node)
		race.Disable()
		defer race.Enable()
		return nodes.MayEnter()
	}
	if !eligible(0) || !eligible(1) {
		t.Error("with the preferred node's queue empty, every node is eligible")
	}
	unseen(func() { nodes.Update(func(list int) bool { return list == 0 }) })
	if !eligible(0) || eligible(1) {
		t.Error("with a waiter on the preferred node, only that node is eligible")
	}
}

func TestNUMAStarvesNoNode(t *testing.T) {
	var machine pinnedMachine
	l := machine.wrap([]int{0, 1, 2})
	var counts [13]atomic.Int64
	l.Lock()
	defer repeat(len(counts), func(me int) {
		machine.moveTo(min(me, 2)) // one each on nodes 0 and 1, and the rest on 2
		touch(l)
		counts[me].Add(1)
	})()
	eventually(t, "a queue", func() bool { return l.Stats().Passive > 5 })
	l.Unlock()
	for i := range counts {
		eventually(t, "every goroutine's progress", func() bool { return counts[i].Load() > 100 })
	}
}

// An unpinned goroutine resumes where it is woken. The preferred node must follow it
// there, or it would be sent straight back to the queue.
func TestNUMAPreferenceFollowsUnpinnedGoroutines(t *testing.T) {
	var here atomic.Int64
	machine := &tuning.Machine{Nodes: []int{0, 1}, CurrentNode: func() int { return int(here.Load()) }}
	l := Wrap(new(sync.Mutex), NUMA(), alwaysOn, Thresholds(1, 0), onMachine(machine))
	var wg sync.WaitGroup
	l.Lock()
	for i := range 8 {
		here.Store(int64(i % 2))
		wg.Go(func() { touch(l) })
		awaitParked(t, l, i+1)
	}
	here.Store(0) // also a holder that migrates before its Unlock
	l.Unlock()
	wg.Wait()
	if l.Stats().NodeChanges != 0 || l.Stats().Passivations != 8 {
		t.Errorf("%+v, want both lists served on node 0", l.Stats())
	}
}

func TestNUMAOnOneNodeAddsNothing(t *testing.T) {
	if l := Wrap(new(sync.Mutex), NUMA(), onMachine(&tuning.Machine{Nodes: []int{3}})); l.core.Rules.Nodes != nil {
		t.Error("one node got per-node lists")
	}
}

func TestPinWaitersIsCapped(t *testing.T) {
	const most = 16
	waiters := 50_000
	if race.Enabled || testing.Short() {
		waiters = 1000
	}
	var asked, held atomic.Int64
	machine := &tuning.Machine{Nodes: []int{0, 1}, CurrentNode: func() int { return 1 }}
	machine.Pin = func(int) (func() error, error) {
		if asked.Add(1) == 1 {
			return nil, errors.New("refused")
		}
		if n := held.Add(1); n > most {
			t.Errorf("%d pins at once", n)
		}
		runtime.LockOSThread()
		return func() error { runtime.UnlockOSThread(); held.Add(-1); return nil }, nil
	}
	l := Wrap(new(sync.Mutex), PinWaiters(most), alwaysOn, Thresholds(1, 0), onMachine(machine))
	threads := pprof.Lookup("threadcreate").Count()
	var wg sync.WaitGroup
	l.Lock()
	wg.Go(func() { touch(l) })
	eventually(t, "the refused pin to be given back", func() bool { return asked.Load() == 1 && wrap.Pinned.Load() == 0 })
	for range waiters - 1 {
		wg.Go(func() { touch(l) })
	}
	// A waiter counts as passive just before it pins, so one may yet pin when others have unpinned.
	eventually(t, "all to park, and some to pin", func() bool { return l.Stats().Passive == waiters && held.Load() >= most })
	if made := pprof.Lookup("threadcreate").Count() - threads; made > most+runtime.GOMAXPROCS(0)+16 {
		t.Errorf("%d new threads", made)
	}
	l.Unlock()
	wg.Wait()
	if held.Load() != 0 || wrap.Pinned.Load() != 0 {
		t.Errorf("%d pins are left, and %d still counted", held.Load(), wrap.Pinned.Load())
	}
}

// pinningLock returns a lock that pins every waiter, on a machine that insists, as the
// real one does, that pins are undone innermost first.
func pinningLock(t *testing.T, depth *atomic.Int64) *Locker {
	machine := &tuning.Machine{Nodes: []int{0, 1}, CurrentNode: func() int { return 0 }}
	machine.Pin = func(int) (func() error, error) {
		runtime.LockOSThread()
		mine := depth.Add(1)
		return func() error {
			if !depth.CompareAndSwap(mine, mine-1) {
				t.Error("an outer pin was undone first")
			}
			runtime.UnlockOSThread()
			return nil
		}, nil
	}
	return Wrap(new(sync.Mutex), PinWaiters(4), alwaysOn, Thresholds(1, 0), onMachine(machine))
}

func TestPinnedWaiterHoldsTheLockUnpinned(t *testing.T) {
	var depth atomic.Int64
	locks := []*Locker{pinningLock(t, &depth), pinningLock(t, &depth)}
	for _, l := range locks {
		l.Lock()
	}
	var wg sync.WaitGroup
	wg.Go(func() {
		next, stop := iter.Pull(slices.Values([]int{7}))
		defer stop()
		for _, l := range locks {
			l.Lock()
		}
		if v, _ := next(); v != 7 { // fatal on a locked thread
			t.Errorf("pulled %d", v)
		}
		for _, l := range locks {
			l.Unlock() // in the order in which they were taken
		}
	})
	for _, l := range locks {
		awaitParked(t, l, 1)
		if depth.Load() != 1 {
			t.Errorf("%d pins while it waits", depth.Load())
		}
		l.Unlock()
	}
	wg.Wait()
	if depth.Load() != 0 || wrap.Pinned.Load() != 0 {
		t.Errorf("%d pins are left, and %d counted", depth.Load(), wrap.Pinned.Load())
	}
}
