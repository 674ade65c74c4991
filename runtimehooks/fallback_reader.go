//go:build !gc || purego || go1.28

package runtimehooks

import (
	"sync"
	"sync/atomic"
	"unsafe"
)

// A ReaderSema has no room for a queue, so its waiters are kept in this table, by its address.
var readerQueues [251]readerBucket

type readerBucket struct {
	mu    sync.Mutex
	first *readerQueue
}

// A readerQueue is in its bucket for as long as it has waiters that have not been woken.
type readerQueue struct {
	permits *uint32
	waiters int
	sema    Sema
	next    *readerQueue
}

// lockQueue locks the bucket of a ReaderSema. It returns that, and the link at which the semaphore's queue is or belongs.
//
//go:norace
func lockQueue(permits *uint32) (*readerBucket, **readerQueue) {
	b := &readerQueues[uintptr(unsafe.Pointer(permits))%uintptr(len(readerQueues))]
	b.mu.Lock()
	link := &b.first
	for *link != nil && (*link).permits != permits {
		link = &(*link).next
	}
	return b, link
}

//go:norace
func acquireReader(permits *uint32) {
	for {
		n := atomic.LoadUint32(permits)
		if n == 0 {
			awaitPermit(permits)
		} else if atomic.CompareAndSwapUint32(permits, n, n-1) {
			return
		}
	}
}

//go:norace
func awaitPermit(permits *uint32) {
	b, link := lockQueue(permits)
	if atomic.LoadUint32(permits) != 0 {
		b.mu.Unlock()
		return
	}
	if *link == nil {
		*link = &readerQueue{permits: permits}
	}
	q := *link
	q.waiters++
	b.mu.Unlock()
	q.sema.Acquire(false)
}

//go:norace
func releaseReader(permits *uint32) {
	atomic.AddUint32(permits, 1)
	b, link := lockQueue(permits)
	q := *link
	if q == nil {
		b.mu.Unlock()
		return
	}
	q.waiters--
	if q.waiters == 0 {
		*link = q.next
	}
	b.mu.Unlock()
	q.sema.Release()
}
