// Package table lends records to locks that are too small to hold them.
//
// A record is found by its lock's address. The table holds no pointer to the lock and never touches
// it, so a lock may live anywhere. The table grows as needed. It drops the records that nobody needs as
// new ones arrive, and after each garbage collection. A record that is dropped for a new one can serve as that
// one, so a program with many locks that are each seldom contended allocates nothing.
package table

import (
	"math/bits"
	"runtime"
	"sync/atomic"

	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A Record is a *T that has a guard of its own. The table holds that guard when it calls Needed and Drop.
type Record[T any] interface {
	*T
	Guard() *step.Mutex

	// Needed reports whether the record must stay. If not, it goes once it has been unused from one sweep to the next.
	Needed() bool

	// Drop readies the record to be lent to another address.
	Drop()
}

// A Table is ready as a zero value.
type Table[T any, P Record[T]] struct {
	// recent is a cache of the entries that were found last. A hit takes no shard's guard, so a lock's
	// waiters write no cache line but their record's.
	recent   [1 << recentBits]atomic.Pointer[entry[T]]
	shards   [1 << shardBits]shard[T]
	watching atomic.Bool // a sweep will follow the next collection
}

const (
	recentBits, shardBits = 10, 7

	// leastRoom is how many records a shard takes in between two sweeps, at least.
	leastRoom = 4
)

// A shard is part of a table. Its guard is taken before a record's, never after.
type shard[T any] struct {
	guard   step.Mutex
	buckets []*entry[T]
	size    int
	room    int       // insertions until the next sweep
	spare   *entry[T] // some that the latest sweep dropped, for the next insertions
	_       [72]byte
}

type entry[T any] struct {
	record  T
	address atomic.Uintptr // zero once it has been dropped, which happens under the record's guard
	next    *entry[T]
	used    bool // under the record's guard
}

func hash(address uintptr) uint64 { return uint64(address) * 0x9e3779b97f4a7c15 }

func (t *Table[T, P]) recentOf(address uintptr) *atomic.Pointer[entry[T]] {
	return &t.recent[hash(address)>>(64-recentBits)]
}

// Lock returns the record for an address, with its guard locked. If the address has no record, Lock adds
// one if add is set, and otherwise returns nil.
//
//go:norace
func (t *Table[T, P]) Lock(address uintptr, add bool) *T {
	for e := t.recentOf(address).Load(); ; e = nil {
		if e == nil || e.address.Load() != address {
			e = t.find(address, add)
			if e == nil {
				return nil
			}
		}
		P(&e.record).Guard().Lock()
		if e.address.Load() == address {
			if !e.used {
				e.used = true
			}
			return &e.record
		}
		P(&e.record).Guard().Unlock()
	}
}

// Peek returns the record for an address without taking its guard, or nil if there is none. Unless the
// record is needed, it may be another address's by the time that the caller looks.
//
//go:norace
func (t *Table[T, P]) Peek(address uintptr) *T {
	e := t.recentOf(address).Load()
	if e == nil || e.address.Load() != address {
		e = t.find(address, false)
	}
	if e == nil {
		return nil
	}
	return &e.record
}

//go:norace
func (s *shard[T]) bucket(address uintptr) **entry[T] {
	return &s.buckets[int(hash(address)>>32&(1<<31-1))&(len(s.buckets)-1)]
}

//go:norace
func (t *Table[T, P]) find(address uintptr, add bool) (e *entry[T]) {
	s := &t.shards[hash(address)>>(64-shardBits)]
	s.guard.Lock()
	defer s.guard.Unlock()
	if s.size > 0 {
		e = *s.bucket(address)
		for e != nil && e.address.Load() != address {
			e = e.next
		}
	}
	if e == nil && add {
		if s.room == 0 {
			t.sweep(s, true)
		}
		e = s.add(address)
		t.watchCollections()
	}
	t.recentOf(address).Store(e)
	return e
}

//go:norace
func (s *shard[T]) add(address uintptr) *entry[T] {
	e, bucket := s.spare, s.bucket(address)
	if e == nil {
		e = &entry[T]{used: true}
	}
	s.spare, e.next, *bucket = e.next, *bucket, e
	s.room, s.size = s.room-1, s.size+1
	e.address.Store(address)
	return e
}

// sweep drops the records of s that may go. The next sweep comes after as many insertions as there are
// needed records. So each insertion pays a constant share of the cost, and the size follows the need.
// If forInsertion is set, it keeps the dropped records until then, for those insertions.
//
//go:norace
func (t *Table[T, P]) sweep(s *shard[T], forInsertion bool) {
	var kept *entry[T]
	s.size, s.room, s.spare = 0, leastRoom, nil
	for i, e := range s.buckets {
		s.buckets[i] = nil
		for e != nil {
			next, record := e.next, P(&e.record)
			record.Guard().Lock()
			needed := record.Needed()
			if needed {
				s.room++
			}
			if needed || e.used {
				e.used, e.next, kept = false, kept, e
				s.size++
			} else {
				t.recentOf(e.address.Swap(0)).CompareAndSwap(e, nil)
				e.used, e.next = true, nil
				record.Drop()
				if forInsertion {
					e.next, s.spare = s.spare, e
				}
			}
			record.Guard().Unlock()
			e = next
		}
	}
	if n := 1 << bits.Len(uint(s.size+s.room)); n != len(s.buckets) {
		s.buckets = make([]*entry[T], n)
	}
	for kept != nil {
		bucket, next := s.bucket(kept.address.Load()), kept.next
		kept.next, *bucket = *bucket, kept
		kept = next
	}
}

//go:norace
func (t *Table[T, P]) watchCollections() {
	if !step.Checked && !t.watching.Load() && t.watching.CompareAndSwap(false, true) {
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
		s.guard.Lock()
		if s.size > 0 {
			t.sweep(s, false)
		}
		left += s.size
		s.guard.Unlock()
	}
	return left
}
