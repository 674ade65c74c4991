// Package sampler collects the restriction profile: the locks add sampled waits
// to it, and gcrpprof reads them out. It holds call stacks, names and numbers,
// never a pointer to a lock.
package sampler

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/gcrlock/gcrlock/affinity"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/restriction"
)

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

// hash avoids hash/maphash, which under the purego tag starts a timer at init and so
// delays the runtime's report of a deadlock by a minute.
//
//go:norace
func (k *Key) hash() uint64 {
	const prime = 0x100000001b3
	h := uint64(k.Node)
	for _, pc := range &k.Stack {
		h = (h ^ uint64(pc)) * prime
	}
	for i := range len(k.Lock) {
		h = (h ^ uint64(k.Lock[i])) * prime
	}
	return h ^ h>>32
}

// A Record is the estimated total of all waits with one Key.
type Record struct {
	Key
	Values restriction.Values
	next   *Record // in its hash bucket
}

var (
	rate atomic.Int64

	// The table is built by hand because the runtime reports a map's accesses to
	// the race detector even from go:norace code.
	mu       sync.Mutex
	buckets  *[MaxRecords]*Record
	size     int
	overflow restriction.Values
)

// SetRate samples one wait in n from now on, or none if n is 0.
func SetRate(n int) {
	if n != 0 {
		affinity.CurrentNode() // the first call reads files, which no Lock may do
	}
	rate.Store(int64(n))
}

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

// Add records v at the stack of its caller's caller.
//
//go:norace
func Add(lock string, node int, v restriction.Values) {
	key := Key{Lock: lock, Node: node}
	runtime.Callers(3, key.Stack[:])
	mu.Lock()
	sums := find(&key)
	for i := range v {
		sums[i] += v[i]
	}
	mu.Unlock()
}

//go:norace
func find(key *Key) *restriction.Values {
	if buckets == nil {
		buckets = new([MaxRecords]*Record)
	}
	bucket := &buckets[key.hash()%MaxRecords]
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
	if overflow != (restriction.Values{}) {
		records = append(records, Record{Values: overflow})
	}
	return records
}
