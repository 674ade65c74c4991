package gcr

import (
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/gcrlock/gcrlock/internal/step"
)

// A queueTable lends queues to the Mutexes and RWMutexes that are contended, which
// is how a Mutex fits in one word.
//
// A lock names its queue by a handle, and the queue names its lock by address.
// The loan stands only while both agree, so the table takes an idle queue back
// without touching the lock, holds no pointer to it, and is not fooled by a lock
// that was zeroed or copied. The table grows with the number of locks that have
// waiters at one moment, not with the number that ever had any.
type queueTable struct {
	chunks atomic.Pointer[[]*[chunkSize]queue]
	hand   atomic.Uint32 // where the search for an idle queue resumes
	grow   sync.Mutex
}

var table queueTable

const (
	// chunkSize is the number of queues allocated at once. It is also how many
	// locks can be contended in rotation before they lose their measurements.
	chunkSize = 256

	// probes is how many busy queues a search passes before it grows the table.
	probes = 32
)

// peek returns the queue with the given handle, which counts from 1, or nil.
//
//go:norace
func (t *queueTable) peek(handle int) *queue {
	if handle == 0 || handle > t.size() {
		return nil
	}
	return &(*t.chunks.Load())[(handle-1)/chunkSize][(handle-1)%chunkSize]
}

//go:norace
func (t *queueTable) size() int {
	if chunks := t.chunks.Load(); chunks != nil {
		return len(*chunks) * chunkSize
	}
	return 0
}

// lock returns the queue of the lock whose state word is given, with its guard
// held. It lends the lock one if need be.
//
//go:norace
func (t *queueTable) lock(word *step.Uint64) *queue {
	for {
		handle := handleOf(word.Load())
		named := t.peek(handle)
		if named != nil {
			named.guard.Lock()
			if named.owner == addressOf(word) && handleOf(word.Load()) == handle {
				return named
			}
		}
		// Holding the guard keeps a stale handle from becoming valid again.
		q := t.attach(word, handle)
		if named != nil {
			named.guard.Unlock()
		}
		if q != nil {
			return q
		}
	}
}

// attach replaces the lock's stale handle, and returns the new queue with its
// guard held. It returns nil if another goroutine got there first.
//
//go:norace
func (t *queueTable) attach(word *step.Uint64, stale int) *queue {
	q, handle := t.takeIdle()
	for {
		s := word.Load()
		if handleOf(s) != stale {
			q.guard.Unlock()
			return nil
		}
		if word.CompareAndSwap(s, s&^(handleMask|published)|state(handle)<<handleShift) {
			q.reset(word, s)
			return q
		}
	}
}

// takeIdle returns a queue that nobody needs, with its guard held.
//
//go:norace
func (t *queueTable) takeIdle() (*queue, int) {
	for {
		size := t.size()
		for range min(probes, size) {
			handle := int(t.hand.Add(1)%uint32(size)) + 1
			q := t.peek(handle)
			if !q.guard.TryLock() {
				continue
			}
			if q.idle() {
				return q, handle
			}
			q.guard.Unlock()
		}
		t.extend(size)
	}
}

// extend adds a chunk if the table still has the given size.
//
//go:norace
func (t *queueTable) extend(size int) {
	t.grow.Lock()
	defer t.grow.Unlock()
	if t.size() != size {
		return
	}
	if size+chunkSize > maxHandle {
		fatal("gcr: over four million locks are contended, named or observed at once")
	}
	var chunks []*[chunkSize]queue
	if size > 0 {
		chunks = *t.chunks.Load()
	}
	chunks = append(chunks, new([chunkSize]queue))
	t.chunks.Store(&chunks)
	t.hand.Store(uint32(size) - 1)
}

// addressOf identifies a lock without keeping it alive. A lock that reaches a
// slow path has escaped to the heap, where nothing moves.
func addressOf(word *step.Uint64) uintptr { return uintptr(unsafe.Pointer(word)) }
