package locks

import (
	"sync"
	"sync/atomic"
)

// A node is a waiter in a queue lock. sync.Locker has no room for a token, so a
// lock remembers its holder's node.
type node struct {
	next   atomic.Pointer[node]
	status atomic.Int32
	stamp  atomic.Int64 // for mcsTP
	wake   chan struct{}
	_      pad
}

// A status is one of these, or a positive value from the predecessor.
const (
	waiting = 0
	parked  = -1
	granted = 1
)

// spinsBeforePark is about the cost of a round trip through the scheduler.
const spinsBeforePark = 100

var nodes = sync.Pool{New: func() any { return &node{wake: make(chan struct{}, 1)} }}

func newNode() *node {
	n := nodes.Get().(*node)
	n.next.Store(nil)
	n.status.Store(waiting)
	return n
}

// await returns the status that n is given, by spinning or by spin-then-park.
func (n *node) await(park bool) int32 {
	for spins := 0; ; spins++ {
		if status := n.status.Load(); status > 0 {
			return status
		}
		if park && spins >= spinsBeforePark && n.status.CompareAndSwap(waiting, parked) {
			<-n.wake
		}
		relax(1)
	}
}

func (n *node) give(status int32) {
	if n.status.Swap(status) == parked {
		n.wake <- struct{}{}
	}
}

// mcs is the queue lock of Mellor-Crummey and Scott (1991).
type mcs struct {
	tail   atomic.Pointer[node]
	park   bool
	_      pad
	holder *node
	_      pad
}

func (l *mcs) Lock()           { l.acquire() }
func (l *mcs) Unlock()         { l.release(granted) }
func (l *mcs) hasWaiter() bool { return l.holder.next.Load() != nil }

// acquire returns the status that the predecessor passed, or 0 if there was none.
func (l *mcs) acquire() (status int32) {
	n := newNode()
	if l.enqueue(n) {
		status = n.await(l.park)
	}
	l.holder = n
	return status
}

// enqueue reports whether n has a predecessor.
func (l *mcs) enqueue(n *node) bool {
	before := l.tail.Swap(n)
	if before != nil {
		before.next.Store(n)
	}
	return before != nil
}

func (l *mcs) release(status int32) {
	n := l.holder
	if next := l.successor(n, nil); next != nil {
		next.give(status)
	}
	nodes.Put(n)
}

// successor returns the node after n. If there is none it makes last the tail and
// returns that.
func (l *mcs) successor(n, last *node) *node {
	if n.next.Load() == nil && l.tail.CompareAndSwap(n, last) {
		return last
	}
	for n.next.Load() == nil {
		relax(1)
	}
	return n.next.Load()
}

// clh is the lock of Craig, and of Landin and Hagersten: each waiter watches its
// predecessor's node.
type clh struct {
	tail   atomic.Pointer[node]
	park   bool
	_      pad
	holder *node
}

func newCLH(park bool) *clh {
	l, free := &clh{park: park}, newNode()
	free.give(granted)
	l.tail.Store(free)
	return l
}

func (l *clh) Lock() {
	n := newNode()
	before := l.tail.Swap(n)
	before.await(l.park)
	nodes.Put(before)
	l.holder = n
}

func (l *clh) Unlock() { l.holder.give(granted) }
