package rw

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/plain"
	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// Readers that overlap count themselves in a cell of their own P's row. All locks share
// the rows, so shards take 4 KB for each P in use, however many locks there are.
//
// A cell is zero, or a lock's tag and a count. A reader that finds its cell taken by
// another lock uses the word. A reader counts itself first and checks the word after, and
// a writer sets Writing first and empties the cells after, so one of them sees the other.
var (
	cells    [256][512]step.Uint64
	rowsUsed step.Uint64
	lastID   step.Uint64
)

const (
	cellCount = 1<<16 - 1

	// Core.Shard holds the lock's id, which is 0 until it is first sharded. Below that it
	// counts the goroutines that are emptying the cells, which keeps readers out of them.
	idShift  = 24
	emptying = 1<<idShift - 1
)

// heat decides when a lock is sharded. It is plain memory, and its races are harmless. It is kept
// outside the lock, beside that of others, so that a lock which is not sharded stays zero.
type heat struct {
	overlaps uint8  // since the last write, between readers on different Ps
	misses   uint8  // readers that tried the shards in vain, modulo 256
	proc     uint16 // the P of the latest overlap
	since    uint32 // the low bits of the clock, halfway to overlapsToShard
}

var heats [len(hints)]heat

func (c *Core) heat() *heat { return &heats[c.class()] }

// overlapsToShard cost about what emptying the cells does, so whatever the share of writes, shards
// cannot lose by much. They must come within a Lapse: a shard takes twice the instructions, which
// only a word that is always on the move repays.
const overlapsToShard = 16

// noteOverlap is for a reader that found others holding the lock, and left the word at s.
//
//go:norace
func (c *Core) noteOverlap(s plain.State) {
	h, proc := c.heat(), uint16(spinpark.Proc())
	if proc == h.proc {
		return
	}
	h.proc = proc
	if s&awaited == 0 { // otherwise the next look is for passWriters
		c.paceOverlap()
	}
	switch h.overlaps++; {
	case h.overlaps == overlapsToShard/2: // so that frequent writes keep the clock unread
		h.since = uint32(spinpark.Now())
	case h.overlaps >= overlapsToShard:
		if h.overlaps = 0; time.Duration(uint32(spinpark.Now())-h.since) < policy.Lapse/2 {
			c.OpenShards()
		}
	}
}

// OpenShards moves readers to the shards, unless a writer has come.
//
//go:norace
func (c *Core) OpenShards() {
	if old := c.Shard.Load(); old>>idShift == 0 && !c.Shard.CompareAndSwap(old, old|lastID.Add(1)<<idShift) {
		return
	}
	if s := c.State.Load(); s&(Writing|sharded) == 0 {
		if c.raiseHint(); !c.State.CompareAndSwap(s, s|sharded) {
			c.unsharded()
		}
	}
}

// Sharded reports whether readers are using the shards.
func (c *Core) Sharded() bool { return c.State.Load()&sharded != 0 }

// A column is where one lock's cells are. The id in its tag keeps it apart from an
// earlier lock at the same address, and the address keeps it apart from a copy.
type column struct {
	index uint64
	tag   uint64
}

func (c *Core) column() column {
	id := c.Shard.Load() >> idShift
	return column{id % uint64(len(cells[0])), (id*0x9e3779b97f4a7c15 ^ uint64(c.address())<<13) &^ cellCount}
}

func (col column) holds(cell uint64) bool { return cell != 0 && cell&^cellCount == col.tag }

// take removes one read lock from the given row, and reports whether there was one.
func (col column) take(row int) bool {
	cell := &cells[row][col.index]
	for {
		v := cell.Load()
		if !col.holds(v) {
			return false
		}
		next := v - 1
		if next&cellCount == 0 {
			next = 0
		}
		if cell.CompareAndSwap(v, next) {
			return true
		}
	}
}

func rowOf(proc int) int { return int(uint(proc) % uint(len(cells))) }

// enterShard takes a read lock in the caller's P's cell, and reports whether it could.
//
//go:norace
func (c *Core) enterShard() bool {
	if c.State.Load()&(sharded|Writing) != sharded {
		if c.heat().misses++; c.heat().misses == 0 {
			c.DropHint()
		}
		return false
	}
	col, row := c.column(), rowOf(spinpark.Proc())
	for used := rowsUsed.Load(); used <= uint64(row); used = rowsUsed.Load() {
		rowsUsed.CompareAndSwap(used, uint64(row)+1)
	}
	cell := &cells[row][col.index]
	v := cell.Load()
	next := v + 1
	if v == 0 {
		next += col.tag
	}
	if !col.holds(next) || next&cellCount == 0 || !cell.CompareAndSwap(v, next) {
		return false
	}
	if open, s := c.Shard.Load()&emptying == 0, c.State.Load(); open && s&(sharded|Writing) == sharded {
		if s&awaited != 0 {
			c.passWriters(s)
		}
		return true
	}
	if !col.take(row) {
		c.leaveAnyCounter()
	}
	return false
}

// leaveAnyCounter gives up one read lock, from wherever it can find one (Tokens).
func (c *Core) leaveAnyCounter() {
	col := c.column()
	for s := c.State.Load(); readers(s) > 0; s = c.State.Load() {
		if c.State.CompareAndSwap(s, s-Reader) {
			c.left(s - Reader)
			return
		}
	}
	for row := range int(rowsUsed.Load()) {
		if col.take(row) {
			return
		}
	}
	// Other readers moved the read locks about during the search, or there are none.
	c.Shard.Add(1)
	c.gather()
	held := readers(c.State.Load()) > 0
	if c.Shard.Add(^uint64(0)); !held {
		step.Fatal("gcr: RUnlock of unlocked RWMutex")
	}
	c.leaveWord()
}

// seemsRead reports whether there are read locks, and disturbs no reader. It may miss some that move.
func (c *Core) seemsRead() bool {
	s := c.State.Load()
	n := readers(s)
	if s&sharded != 0 {
		col := c.column()
		for row := range int(rowsUsed.Load()) {
			if cell := cells[row][col.index].Load(); col.holds(cell) {
				n += int64(cell & cellCount)
			}
		}
	}
	return n > 0
}

// gather moves the read locks in the cells to the word. Each is added before it is
// taken, so that none is ever out of sight (Tokens).
func (c *Core) gather() {
	col := c.column()
	for row := range int(rowsUsed.Load()) {
		for col.holds(cells[row][col.index].Load()) {
			if c.State.Add(Reader); !col.take(row) {
				c.leaveWord()
			}
		}
	}
}

// unshard is for the holder of Writing. It returns the word, with every read lock in it.
func (c *Core) unshard() plain.State {
	s := c.State.Load()
	if s&sharded != 0 {
		c.gather()
		if s = c.State.Add(^(sharded - 1)); readers(s) < 0 {
			step.Fatal("gcr: RUnlock of unlocked RWMutex")
		}
		c.unsharded()
	}
	return s
}
