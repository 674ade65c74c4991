package workload

import (
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"
)

// check returns the subtree's size, and fails unless it is ordered and balanced.
func (n *avlNode) check(t *testing.T, low, high int32) int {
	if n == nil {
		return 0
	}
	left, right := n.child[0].depth(), n.child[1].depth()
	if n.key < low || n.key > high || n.height != 1+max(left, right) || left-right > 1 || right-left > 1 {
		t.Fatalf("node %d of height %d has subtrees of %d and %d", n.key, n.height, left, right)
	}
	return 1 + n.child[0].check(t, low, n.key-1) + n.child[1].check(t, n.key+1, high)
}

func TestTreeAgreesWithAMap(t *testing.T) {
	var tr tree
	model, random := map[int32]bool{}, rand.New(rand.NewPCG(1, 0))
	for range 5000 {
		key := random.Int32N(200)
		if (tr.find(key) != nil) != model[key] {
			t.Fatalf("the tree and the map differ on %d", key)
		}
		if random.IntN(2) == 0 {
			tr.root, model[key] = tr.root.insert(key), true
		} else {
			tr.root = tr.root.remove(key)
			delete(model, key)
		}
		if size := tr.root.check(t, 0, 199); size != len(model) {
			t.Fatalf("%d nodes, want %d", size, len(model))
		}
	}
}

func TestTreeStaysHalfFull(t *testing.T) {
	var tr tree
	tr.fill()
	w := &newWorkers(2)[1]
	for range 200_000 {
		tr.apply(w.next())
	}
	if size := tr.root.check(t, 0, treeKeys-1); size < treeKeys*45/100 || size > treeKeys*55/100 {
		t.Errorf("%d keys of %d", size, treeKeys)
	}
}

func TestUnfairness(t *testing.T) {
	for want, ops := range map[float64][]int64{0.5: {7, 7, 7}, 0.7: {4, 1, 3, 2}, 1: {0, 9}} {
		if got := unfairness(ops); got != want {
			t.Errorf("unfairness(%v) = %v, want %v", ops, got, want)
		}
	}
}

func TestCacheEvictsTheOldest(t *testing.T) {
	s := newCacheSlot(nil, 2)
	s.apply(opSet, 1, []byte("a"))
	s.apply(opAdd, 2, []byte("b"))
	s.apply(opAppend, 1, []byte("c"))
	s.apply(opReplace, 9, []byte("absent"))
	s.apply(opSet, 3, nil)
	if rec := s.apply(opGet, 1, nil); rec == nil || string(rec.value) != "ac" || len(s.records) != 2 || s.records[2] != nil {
		t.Errorf("the slot has %v", s.records)
	}
}

func TestQuantiles(t *testing.T) {
	var h histogram
	for ns := range int64(10_000) {
		h.add(ns)
	}
	if got := h.quantile(0.99); got < 9650 || got > 10150 {
		t.Errorf("99%% are under %v", got)
	}
}

func TestGoroutinesThatNeverRanAreNotBlamedOnTheLock(t *testing.T) {
	for begun, unscheduled := range []bool{true, false} { // one is in a run queue, or in Lock
		r := newRun(Spec{Workload: Timed, Goroutines: 2})
		r.rates, r.workers[1].begun = []float64{9, 0}, int64(begun)
		m := Metrics{Unfairness: 1}
		r.discountUnscheduled(m)
		if m[Unscheduled] == 1 != unscheduled || m[Unfairness] == 0 != unscheduled {
			t.Errorf("got %v", m)
		}
	}
}

func TestWaitsIncludeRoundsThatAreNotOver(t *testing.T) {
	workers := newWorkers(3) // the last is not timed
	quick, stuck := &stopwatch{pause: 500}, &stopwatch{}
	workers[0].watch, workers[1].watch = quick, stuck
	var measuring atomic.Bool
	now := int64(1e9)
	quick.lap(now, &measuring) // a long round, but in the warm-up
	stuck.lap(now, &measuring)
	measuring.Store(true)
	for range 1000 {
		now += 1500
		quick.lap(now, &measuring)
	}
	m := Metrics{}
	reportWaits(m, workers, now)
	if math.Abs(m[P99]/1000-1) > 0.04 || math.Abs(m[LongestWait]/1.5e6-1) > 0.04 {
		t.Errorf("got %v, want a p99 of 1 µs and a longest wait of 1.5 ms", m)
	}
}
