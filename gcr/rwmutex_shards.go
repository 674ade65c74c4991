package gcr

import (
	"math/bits"
	"runtime"

	"github.com/gcrlock/gcrlock/internal/step"
)

// shards are an RWMutex's reader counters, one for each P. Their number is a power
// of two. Should GOMAXPROCS outgrow it, some Ps share.
//
// Every write closes them, and 15 collisions among readers open them again. That
// many collisions cost about what closing and opening do, so whatever the share
// of writes, shards cannot lose by much.
type shards struct{ all []shard }

// mostShards bounds a lock's memory, at 32 KB, and a writer's work.
const mostShards = 256

// A shard counts read locks. While it is closed its count means nothing.
type shard struct {
	count step.Uint64
	_     pad
}

const shardOpen = 1 << 63

//go:norace
func (s *shards) of(proc int) *shard { return &s.all[proc&(len(s.all)-1)] }

func (s *shard) enter() bool { return s.count.Add(1)&shardOpen != 0 }

func (s *shard) leave() bool {
	n := s.count.Load()
	return n > shardOpen && s.count.CompareAndSwap(n, n-1)
}

// openShards moves readers to the shards, unless a writer has come. The caller
// holds a read lock.
//
//go:norace
func (rw *RWMutex) openShards() {
	q := rw.w.lockQueue()
	defer q.guard.Unlock()
	if rw.shards.Load() == nil {
		procs := min(max(runtime.GOMAXPROCS(0), runtime.NumCPU()), mostShards)
		rw.shards.Store(&shards{make([]shard, 1<<bits.Len(uint(procs-1)))})
	}
	s := rw.state.Load()
	if s&(writing|sharded) != 0 || !rw.state.CompareAndSwap(s, s&^clashMask|sharded) { // (Shard)
		return
	}
	all := rw.shards.Load().all
	for i := range all {
		all[i].count.Store(shardOpen)
	}
}

// closeShards is foldShards for a caller that does not hold the guard.
func (rw *RWMutex) closeShards() {
	q := rw.w.lockQueue()
	rw.foldShards()
	q.guard.Unlock()
}

// foldShards closes the shards and moves their read locks into the word (Tokens).
// It needs the guard.
//
//go:norace
func (rw *RWMutex) foldShards() {
	if rw.state.Load()&sharded == 0 {
		return
	}
	var readers uint64
	all := rw.shards.Load().all
	for i := range all {
		readers += all[i].count.Swap(0) &^ shardOpen
	}
	rw.state.Add(readers - sharded)
}
