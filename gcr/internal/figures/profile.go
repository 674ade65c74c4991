package figures

import (
	"runtime"
	"sync"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/table"
	"github.com/gcrlock/gcrlock/internal/race"
)

// A Profile sums samples by their Key. It holds call stacks, names and numbers, and never a pointer to a lock.
type Profile struct {
	most int // entries, of under 400 bytes each; further samples are summed in one that has no stack

	mu       sync.Mutex
	entries  table.Set[Entry]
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

// An Entry is the estimated total of all the events with one Key.
type Entry struct {
	Key
	Values Values
}

// capture takes the stack of its caller's caller.
func (s *Stack) capture() { runtime.Callers(3, s[:]) }

// Add adds a sample.
//
//go:norace
func (p *Profile) Add(key *Key, v Values) {
	hash := table.MixText(uint64(key.Node)+uint64(key.UpTo), key.Lock)
	for _, pc := range &key.Stack {
		hash = table.Mix(hash, uint64(pc))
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
	for m := p.entries.First(hash); m != nil; m = m.Another() {
		if k := &m.Value; k.Stack == key.Stack && k.Lock == key.Lock && k.Node == key.Node && k.Off == key.Off && k.Read == key.Read && k.UpTo == key.UpTo {
			return &k.Values
		}
	}
	if p.entries.Len() == p.most {
		return &p.overflow
	}
	m := new(table.Member[Entry])
	m.Value.Key = *key
	p.entries.Add(m, hash)
	return &m.Value.Values
}

// Snapshot returns a copy of everything in p. It disables the race detector itself.
//
//go:norace
func (p *Profile) Snapshot() []Entry {
	race.Disable()
	defer race.Enable()
	p.mu.Lock()
	defer p.mu.Unlock()
	entries := make([]Entry, 0, p.entries.Len()+1)
	for _, m := range p.entries.AppendTo(nil) {
		entries = append(entries, m.Value)
	}
	if p.overflow != (Values{}) {
		entries = append(entries, Entry{Values: p.overflow})
	}
	return entries
}
