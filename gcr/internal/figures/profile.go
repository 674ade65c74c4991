package figures

import (
	"runtime"
	"sync"
	"time"

	"github.com/gcrlock/gcrlock/internal/race"
)

// A Profile sums samples by their Key. It holds call stacks, names and numbers, and never a pointer to a lock.
type Profile struct {
	most int // records, of under 400 bytes each; further samples are summed in one that has no stack

	mu       sync.Mutex
	records  set[Record]
	overflow Values
}

// The two profiles.
var (
	Restriction = Profile{most: 4096}
	Holds       = Profile{most: 16384}
)

// A Stack is return addresses, up to the first zero.
type Stack [stackDepth]uintptr

const stackDepth = 32

// A Key says where a sample was taken.
type Key struct {
	Stack Stack
	Lock  string

	Node int32 // of a wait
	Off  bool  // the lock was switched off during a wait

	Read bool          // the hold was a read
	UpTo time.Duration // the hold was no longer than this, and longer than the bound before
}

// Values are the measurements of a sample, or their sums. Each profile has constants for their indexes.
type Values [8]int64

// A Record is the estimated total of all the events with one Key.
type Record struct {
	Key
	Values Values
}

// capture takes the stack of its caller's caller.
func (s *Stack) capture() { runtime.Callers(3, s[:]) }

// Add adds a sample.
//
//go:norace
func (p *Profile) Add(key *Key, v Values) {
	hash := mixText(uint64(key.Node)+uint64(key.UpTo), key.Lock)
	for _, pc := range &key.Stack {
		hash = mix(hash, uint64(pc))
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	sums := p.find(key, hash)
	for i := range v {
		sums[i] += min(v[i], int64(forever)-sums[i])
	}
}

//go:norace
func (p *Profile) find(key *Key, hash uint64) *Values {
	for m := p.records.first(hash); m != nil; m = m.another() {
		if k := &m.value; k.Stack == key.Stack && k.Lock == key.Lock && k.Node == key.Node && k.Off == key.Off && k.Read == key.Read && k.UpTo == key.UpTo {
			return &k.Values
		}
	}
	if p.records.size == p.most {
		return &p.overflow
	}
	m := new(member[Record])
	m.value.Key = *key
	p.records.add(m, hash)
	return &m.value.Values
}

// Snapshot returns a copy of everything in p. It disables the race detector itself.
//
//go:norace
func (p *Profile) Snapshot() []Record {
	race.Disable()
	defer race.Enable()
	p.mu.Lock()
	defer p.mu.Unlock()
	records := make([]Record, 0, p.records.size+1)
	for _, r := range p.records.appendTo(nil) {
		records = append(records, *r)
	}
	if p.overflow != (Values{}) {
		records = append(records, Record{Values: p.overflow})
	}
	return records
}
