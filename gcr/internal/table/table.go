// Package table lends records to locks that are too small to hold them.
//
// A record is found by its lock's address. The table holds no pointer to the lock and
// never touches it, so it has no capacity to run out of, and a lock may live anywhere.
// Records that nobody needs are dropped as others arrive, and after each collection.
package table

import (
	"math/bits"
	"runtime"
	"sync/atomic"

	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A Need says whether a record may be dropped.
type Need int

const (
	Needed Need = iota
	Idle        // once it has gone unused from one sweep to the next
	Dead        // at once
)

// A Record is a *T that knows its Need.
type Record[T any] interface {
	*T
	Need() Need
}

// A Table is ready as a zero value.
type Table[T any, P Record[T]] struct {
	shards   [1 << shardBits]Shard[T, P]
	watching atomic.Bool // a sweep will follow the next collection
}

const (
	shardBits = 7

	// leastRoom is how many records a shard takes in between two sweeps, at least.
	leastRoom = 4
)

// A Shard is part of a table. Its Guard also guards the records in it.
type Shard[T any, P Record[T]] struct {
	Guard   step.Mutex
	table   *Table[T, P]
	buckets []*entry[T]
	size    int
	room    int // insertions until the next sweep
	_       [72]byte
}

type entry[T any] struct {
	record  T
	address uintptr
	next    *entry[T]
	used    bool
}

func hash(address uintptr) uint64 { return uint64(address) * 0x9e3779b97f4a7c15 }

// Lock returns the shard for an address, with its guard held.
//
//go:norace
func (t *Table[T, P]) Lock(address uintptr) *Shard[T, P] {
	s := &t.shards[hash(address)>>(64-shardBits)]
	s.Guard.Lock()
	if s.table == nil {
		s.table = t
	}
	return s
}

//go:norace
func (s *Shard[T, P]) bucket(address uintptr) **entry[T] {
	return &s.buckets[int(hash(address)>>32&(1<<31-1))&(len(s.buckets)-1)]
}

// Find returns the record for an address, or nil.
//
//go:norace
func (s *Shard[T, P]) Find(address uintptr) *T {
	if s.size == 0 {
		return nil
	}
	for e := *s.bucket(address); e != nil; e = e.next {
		if e.address == address {
			if !e.used {
				e.used = true
			}
			return &e.record
		}
	}
	return nil
}

// Add returns a new record for an address that has none.
//
//go:norace
func (s *Shard[T, P]) Add(address uintptr) *T {
	if s.room == 0 {
		s.sweep()
	}
	s.room--
	s.size++
	bucket := s.bucket(address)
	*bucket = &entry[T]{address: address, next: *bucket, used: true}
	s.table.watchCollections()
	return &(*bucket).record
}

// sweep drops what it can. It leaves room for as many new records as are needed, so
// that sweeping costs a constant for each, and the size follows the need.
//
//go:norace
func (s *Shard[T, P]) sweep() {
	var kept *entry[T]
	s.size, s.room = 0, leastRoom
	for i, e := range s.buckets {
		for s.buckets[i] = nil; e != nil; {
			next := e.next
			need := P(&e.record).Need()
			if need == Needed {
				s.room++
			}
			if need == Needed || need == Idle && e.used {
				e.used, e.next, kept = false, kept, e
				s.size++
			}
			e = next
		}
	}
	if n := 1 << bits.Len(uint(s.size+s.room)); n != len(s.buckets) {
		s.buckets = make([]*entry[T], n)
	}
	for kept != nil {
		bucket, next := s.bucket(kept.address), kept.next
		kept.next, *bucket = *bucket, kept
		kept = next
	}
}

//go:norace
func (t *Table[T, P]) watchCollections() {
	if !step.Checked && !t.watching.Load() && !t.watching.Swap(true) {
		runtime.AddCleanup(new(*byte), (*Table[T, P]).afterCollection, t)
	}
}

func (t *Table[T, P]) afterCollection() {
	race.Disable()
	defer race.Enable()
	t.watching.Store(false)
	if t.Sweep() > 0 {
		t.watchCollections()
	}
}

// Sweep drops what it can from every shard, and returns how many records are left.
//
//go:norace
func (t *Table[T, P]) Sweep() (left int) {
	for i := range t.shards {
		s := &t.shards[i]
		s.Guard.Lock()
		if s.size > 0 {
			s.sweep()
		}
		left += s.size
		s.Guard.Unlock()
	}
	return left
}
