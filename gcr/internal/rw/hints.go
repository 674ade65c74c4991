package rw

import "github.com/gcrlock/gcrlock/internal/step"

// hints has a byte for each class of addresses. It spares a quiet lock a load of its word before
// each atomic operation, which would double the cost. It is plain memory, and any value is safe.
// It goes back to none only with the class's last sharded lock, so that an RUnlock of such a lock
// looks for the read lock that it gives up.
var (
	hints        [4096]hint
	shardedLocks [len(hints)]step.Uint64 // one that is dropped while sharded stays counted
)

// A hint says whether a lock of a class is sharded.
type hint uint8

const (
	none   hint = iota
	maybe       // RUnlock must check
	likely      // RLock should try the shards
)

func (c *Core) class() uintptr { return c.address() >> 4 % uintptr(len(hints)) }
func (c *Core) hint() *hint    { return &hints[c.class()] }

//go:norace
func (c *Core) setHint(h hint) {
	if step.Racy(); *c.hint() != h {
		*c.hint() = h
	}
}

// raiseHint is called before c is sharded.
func (c *Core) raiseHint() {
	shardedLocks[c.class()].Add(1)
	c.setHint(likely)
}

// unsharded is called once c has ceased to be. It leaves likely for readers to drop, since c may soon be sharded again.
//
//go:norace
func (c *Core) unsharded() {
	if shardedLocks[c.class()].Add(^uint64(0)) == 0 && *c.hint() == maybe {
		c.DropHint()
	}
}

// DropHint keeps RLock from trying the shards. A quiet lock of c's class may do so at any moment.
func (c *Core) DropHint() {
	count := &shardedLocks[c.class()]
	if count.Load() == 0 {
		if c.setHint(none); count.Add(0) == 0 { // unlike a load, it cannot overtake the store
			return
		}
	}
	c.setHint(maybe)
}
