package workload

import (
	"context"
	"fmt"
	"time"

	"github.com/gcrlock/gcrlock/gcr"
	"golang.org/x/sync/semaphore"
)

const (
	// One worker in writerEvery writes, and the others read.
	writerEvery = 4

	// Each call's deadline is drawn from zero to longestDeadline.
	longestDeadline = 20 * time.Millisecond
)

// A cancellableRW is a reader/writer lock whose waits can end with a context.
type cancellableRW interface {
	cancellable
	RLockContext(context.Context) error
	RUnlock()
}

// semaphoreRW is a reader/writer lock made of a semaphore, of which a writer takes every unit.
type semaphoreRW struct{ *semaphore.Weighted }

const allUnits = 1 << 30

func (s semaphoreRW) LockContext(ctx context.Context) error  { return s.Acquire(ctx, allUnits) }
func (s semaphoreRW) RLockContext(ctx context.Context) error { return s.Acquire(ctx, 1) }

func (s semaphoreRW) Lock()    { _ = s.Acquire(context.Background(), allUnits) }
func (s semaphoreRW) Unlock()  { s.Release(allUnits) }
func (s semaphoreRW) RUnlock() { s.Release(1) }

// setUpRWDeadlines has readers and writers give every call a context, beside one visitor that calls a
// plain Lock. Under RWDeadlines the contexts expire, and under RWNoDeadlines they are too long to.
func (r *run) setUpRWDeadlines() error {
	var lock cancellableRW
	switch r.Lock {
	case GCRContext:
		lock = isolated[gcr.RWMutex]()
	case SemaphoreContext:
		lock = semaphoreRW{semaphore.NewWeighted(allUnits)}
	default:
		return fmt.Errorf("%q is not a reader/writer lock that takes a context", r.Lock)
	}
	inside := r.steps(r.Inside)
	r.op = func(w *worker) {
		timeout := time.Hour
		if r.Extra == RWDeadlines {
			timeout = time.Duration(w.next() >> 1 % uint64(longestDeadline))
		}
		acquire, release := lock.RLockContext, lock.RUnlock
		if w.id%writerEvery == 0 {
			acquire, release = lock.LockContext, lock.Unlock
		}
		ctx, cancel := context.WithTimeout(context.Background(), timeout)
		defer cancel()
		if acquire(ctx) != nil {
			w.ops-- // the loop counts every round, and this one did no work
			return
		}
		w.work(inside)
		release()
	}
	r.addVisitor(lock)
	return nil
}
