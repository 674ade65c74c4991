package locks

import "sync"

const (
	// maxNodes is the number of local locks. Higher node ids share them.
	maxNodes = 8

	// mostPasses bounds how often the global lock passes within one node.
	mostPasses = 64
)

type localLock interface {
	sync.Locker
	hasWaiter() bool
}

// cohort is lock cohorting (Dice, Marathe and Shavit, 2015): a local lock for each
// node, and a global one that stays with a node while it has waiters.
type cohort struct {
	global sync.Locker
	node   func() int
	locals [maxNodes]cohortLocal
	holder *cohortLocal
}

type cohortLocal struct {
	localLock
	passes int // 0 if the node does not have the global lock
	_      pad
}

func newCohort(env Env, global sync.Locker, local func() localLock) *cohort {
	l := &cohort{global: global, node: env.Node}
	for i := range l.locals {
		l.locals[i].localLock = local()
	}
	return l
}

func (l *cohort) Lock() {
	local := &l.locals[l.node()%maxNodes]
	local.Lock()
	if local.passes == 0 {
		l.global.Lock()
	}
	l.holder = local
}

func (l *cohort) Unlock() {
	local := l.holder
	if local.passes < mostPasses && local.hasWaiter() {
		local.passes++
	} else {
		local.passes = 0
		l.global.Unlock()
	}
	local.Unlock()
}

// hmcs is a two-level hierarchical MCS lock (Chabbi, Fagan and Mellor-Crummey, 2015).
// The count of local passes travels in the status that a waiter is given.
type hmcs struct {
	node   func() int
	root   mcs
	leaves [maxNodes]mcs
	holder *mcs
	passes int32
}

// takeRoot is the status that tells a waiter its node has given up the root.
const takeRoot = mostPasses + 1

func (l *hmcs) Lock() {
	leaf := &l.leaves[l.node()%maxNodes]
	passes := leaf.acquire()
	if passes == 0 || passes == takeRoot {
		l.root.Lock()
		passes = 0
	}
	l.holder, l.passes = leaf, passes
}

func (l *hmcs) Unlock() {
	leaf := l.holder
	if l.passes < mostPasses && leaf.hasWaiter() {
		leaf.release(l.passes + 1)
		return
	}
	l.root.Unlock()
	leaf.release(takeRoot)
}
