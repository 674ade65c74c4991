// Package sampler collects the restriction profile: the locks add sampled waits
// to it, and gcrpprof reads them out. It holds call stacks, names and numbers,
// never a pointer to a lock.
package sampler

import (
	"hash/maphash"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/gcrlock/gcrlock/internal/race"
)

// Indexes into Values.
const (
	Contentions    = iota // calls that found no room
	Passivations          // calls that went passive
	IdleAdmissions        // admitted because the lock was idle
	TurnAdmissions        // admitted at the end of a turn
	Acquisitions          // of the lock, by anyone, since its previous sample
	ActiveSum             // size of the active set, summed over contentions
	SpinNanos
	PassiveNanos
	NumValues
)

// Values are the measurements of a wait, or their sums.
type Values [NumValues]int64

const (
	maxDepth = 32

	// MaxRecords bounds memory, at about 400 bytes each. Waits with further keys
	// are summed in one record that has no stack.
	MaxRecords = 4096
)

// A Key says where a wait happened.
type Key struct {
	Stack [maxDepth]uintptr // return addresses, up to the first zero
	Lock  string
	Node  int
}

// A Record is the estimated total of all waits with one Key.
type Record struct {
	Key
	Values Values
	next   *Record // in its hash bucket
}

var (
	rate atomic.Int64

	// The table is built by hand because the runtime reports a map's accesses to
	// the race detector even from go:norace code.
	mu       sync.Mutex
	buckets  *[MaxRecords]*Record
	seed     maphash.Seed
	size     int
	overflow Values
)

// SetRate samples one wait in n from now on, or none if n is 0.
func SetRate(n int) { rate.Store(int64(n)) }

// Rate returns the last value given to SetRate.
func Rate() int { return int(rate.Load()) }

// Draw returns how many waits the caller's stands for, or 0 if it is not sampled.
func Draw() int64 {
	n := rate.Load()
	if n == 0 || rand.Int64N(n) != 0 {
		return 0
	}
	return n
}

// Add records v at the caller's stack, less skip frames.
//
//go:norace
func Add(skip int, lock string, node int, v Values) {
	key := Key{Lock: lock, Node: node}
	runtime.Callers(skip+2, key.Stack[:])
	mu.Lock()
	sums := find(&key)
	for i := range v {
		sums[i] += v[i]
	}
	mu.Unlock()
}

//go:norace
func find(key *Key) *Values {
	if buckets == nil {
		buckets, seed = new([MaxRecords]*Record), maphash.MakeSeed()
	}
	bucket := &buckets[maphash.Comparable(seed, *key)%MaxRecords]
	for r := *bucket; r != nil; r = r.next {
		if r.Stack == key.Stack && r.Lock == key.Lock && r.Node == key.Node {
			return &r.Values
		}
	}
	if size == MaxRecords {
		return &overflow
	}
	size++
	*bucket = &Record{Key: *key, next: *bucket}
	return &(*bucket).Values
}

// Snapshot returns a copy of everything recorded.
//
//go:norace
func Snapshot() []Record {
	race.Disable()
	defer race.Enable()
	mu.Lock()
	defer mu.Unlock()
	if buckets == nil {
		return nil
	}
	records := make([]Record, 0, size+1)
	for _, r := range buckets {
		for ; r != nil; r = r.next {
			records = append(records, Record{Key: r.Key, Values: r.Values})
		}
	}
	if overflow != (Values{}) {
		records = append(records, Record{Values: overflow})
	}
	return records
}
