package engine

import (
	"runtime"
	"sync/atomic"

	"github.com/gcrlock/gcrlock/gcr/internal/table"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// records lends records to the locks that are contended, which is how a lock fits in 8 bytes.
var records lender

// A lender finds a record by its lock's address. It holds no pointer to the lock and never touches
// it, so a lock may live anywhere. It drops the records that nobody needs as new ones arrive, and after each garbage
// collection. A record that is dropped for a new one can serve as that one, so a program with many locks that are
// each seldom contended allocates nothing.
type lender struct {
	// recent is a cache of the loans that were found last. A hit takes no shard's guard, so a lock's
	// waiters write no cache line but their record's.
	recent   [1 << recentBits]atomic.Pointer[loan]
	shards   [1 << shardBits]shard
	watching atomic.Bool // a sweep will follow the next collection
}

const (
	recentBits, shardBits = 10, 7

	// leastRoom is how many records a shard takes in between two sweeps, at least.
	leastRoom = 4
)

// A shard is part of a lender. Its guard is taken before a record's, never after.
type shard struct {
	guard step.Mutex
	loans table.Set[loan]       // hashed by their addresses
	room  int                   // insertions until the next sweep
	spare []*table.Member[loan] // some that the latest sweep dropped, for the next insertions
	_     [56]byte
}

// A loan ends once its record is not needed, and has gone unused from one sweep to the next.
type loan struct {
	record  Record
	address atomic.Uintptr // zero once it has ended, which happens under the record's guard
	used    bool           // under the record's guard
}

func (t *lender) recentOf(address uintptr) *atomic.Pointer[loan] {
	return &t.recent[uint64(address)*table.GoldenRatio>>(64-recentBits)]
}

func (t *lender) shardOf(address uintptr) *shard {
	return &t.shards[uint64(address)*table.GoldenRatio>>(64-shardBits)]
}

// lock returns the record for an address, with its guard locked. If the address has no record, lock adds
// one if add is set, and otherwise returns nil.
//
//go:norace
func (t *lender) lock(address uintptr, add bool) *Record {
	for l := t.recentOf(address).Load(); ; l = nil {
		if l == nil || l.address.Load() != address {
			l = t.find(address, add)
			if l == nil {
				return nil
			}
		}
		l.record.guard.Lock()
		if l.address.Load() == address {
			if !l.used {
				l.used = true
			}
			return &l.record
		}
		l.record.guard.Mutex.Unlock()
	}
}

// peek returns the record for an address without taking its guard, or nil if there is none. Unless the
// record is needed, it may be another address's by the time that the caller looks.
//
//go:norace
func (t *lender) peek(address uintptr) *Record {
	l := t.recentOf(address).Load()
	if l == nil || l.address.Load() != address {
		l = t.find(address, false)
	}
	if l == nil {
		return nil
	}
	return &l.record
}

//go:norace
func (t *lender) find(address uintptr, add bool) (l *loan) {
	s := t.shardOf(address)
	s.guard.Lock()
	defer s.guard.Unlock()
	if m := s.loans.First(uint64(address)); m != nil {
		l = &m.Value
	}
	if l == nil && add {
		if s.room == 0 {
			t.sweep(s)
		}
		l = s.add(address)
		t.watchCollections()
	}
	t.recentOf(address).Store(l)
	return l
}

//go:norace
func (s *shard) add(address uintptr) *loan {
	var m *table.Member[loan]
	if last := len(s.spare) - 1; last >= 0 {
		m, s.spare[last], s.spare = s.spare[last], nil, s.spare[:last]
	} else {
		m = new(table.Member[loan])
		m.Value.used = true
	}
	s.loans.Add(m, uint64(address))
	s.room--
	m.Value.address.Store(address)
	return &m.Value
}

// sweep ends the loans of s that may end, and keeps those as spares. The next sweep comes after as many insertions as there
// are needed records. So each insertion pays a constant share of the cost, and the size follows the need.
//
//go:norace
func (t *lender) sweep(s *shard) {
	clear(s.spare)
	if cap(s.spare) < s.loans.Len() { // the race detector would see append make it grow
		s.spare = make([]*table.Member[loan], 0, 2*s.loans.Len())
	}
	all := s.loans.AppendTo(s.spare[:0])
	s.room, s.spare = leastRoom, all[:0]
	for _, m := range all {
		l := &m.Value
		l.record.guard.Lock()
		needed := l.record.needed()
		if needed {
			s.room++
		}
		if needed || l.used {
			l.used = false
		} else {
			t.recentOf(l.address.Swap(0)).CompareAndSwap(l, nil)
			l.used = true
			l.record.drop()
			s.loans.Remove(m)
			s.spare = append(s.spare, m)
		}
		l.record.guard.Mutex.Unlock()
	}
	clear(all[len(s.spare):])
}

//go:norace
func (t *lender) watchCollections() {
	if !step.Checked && !t.watching.Load() && t.watching.CompareAndSwap(false, true) {
		runtime.AddCleanup(new(*byte), (*lender).afterCollection, t)
	}
}

func (t *lender) afterCollection() {
	race.Disable()
	defer race.Enable()
	t.watching.Store(false)
	if Sweep() > 0 {
		t.watchCollections()
	}
}

// Sweep follows each garbage collection. It drops the records that may go, and returns how many are still on loan.
// The race detector must be disabled.
//
//go:norace
func Sweep() (left int) {
	for i := range records.shards {
		s := &records.shards[i]
		s.guard.Lock()
		if s.loans.Len() > 0 {
			records.sweep(s)
		}
		s.spare = nil
		left += s.loans.Len()
		s.guard.Unlock()
	}
	return left
}
