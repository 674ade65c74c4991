package soak

import (
	"context"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/gcrlock/gcrlock/gcr"
)

type worker struct {
	*subject
	random *rand.Rand
	calm   int // it does something unusual about once in this many steps
}

// work uses the lock until stop is set, and returns how often it wrote.
func (w worker) work(stop *atomic.Bool) (writes int64) {
	rw, _ := w.lock.(*gcr.RWMutex)
	readShare := w.random.IntN(1000)
	for !stop.Load() {
		if rw != nil && w.random.IntN(1000) < 2*readShare {
			w.read(rw)
		} else if w.write() {
			writes++
		}
		w.dawdle()
	}
	return writes
}

func (w worker) write() bool {
	var withContext func(context.Context) error
	if l, ok := w.lock.(interface{ LockContext(context.Context) error }); ok {
		withContext = l.LockContext
	}
	if !w.acquire(w.lock.Lock, w.lock.TryLock, withContext) {
		return false
	}
	w.checkAlone()
	w.writing = true
	w.writes++
	w.dawdle()
	w.writing = false
	switch rw, _ := w.lock.(*gcr.RWMutex); w.random.IntN(min(w.calm, 64)) {
	case 0:
		w.useCond()
	case 1:
		if rw != nil {
			w.downgrade(rw)
			return true
		}
	}
	w.lock.Unlock()
	return true
}

// useCond waits or signals, with the lock held. A wait with no context ends with the round.
func (w worker) useCond() {
	switch w.random.IntN(5) {
	case 0:
		if !w.closing {
			w.cond.Wait()
		}
	case 1:
		ctx, cancel := context.WithTimeout(context.Background(), time.Microsecond<<w.random.IntN(12))
		defer cancel()
		if w.cond.WaitContext(ctx) != nil {
			w.cancelled.Add(1)
		}
	case 2:
		w.cond.Broadcast()
	default:
		w.cond.Signal()
	}
	w.checkAlone()
}

func (w worker) downgrade(rw *gcr.RWMutex) {
	before := w.writes
	rw.Downgrade()
	w.dawdle()
	if w.writes != before {
		w.overlap.Store(true)
	}
	rw.RUnlock()
}

func (w worker) read(rw *gcr.RWMutex) {
	if !w.acquire(rw.RLock, rw.TryRLock, rw.RLockContext) {
		return
	}
	w.checkAlone()
	w.reads.Add(1)
	w.dawdle()
	w.checkAlone()
	if w.random.IntN(w.calm) != 0 {
		rw.RUnlock()
		return
	}
	released := make(chan struct{})
	go func() { rw.RUnlock(); close(released) }()
	<-released
}

func (w worker) checkAlone() {
	if w.writing {
		w.overlap.Store(true)
	}
}

// acquire uses one of three ways to lock. withContext may be nil.
func (w worker) acquire(lock func(), try func() bool, withContext func(context.Context) error) bool {
	switch choice := w.random.IntN(min(w.calm, 256)); {
	case choice == 0:
		return try()
	case choice == 1 && withContext != nil:
		ctx, cancel := context.WithTimeout(context.Background(), time.Microsecond<<w.random.IntN(15))
		defer cancel()
		if withContext(ctx) != nil {
			w.cancelled.Add(1)
			return false
		}
	default:
		lock()
	}
	return true
}

func (w worker) dawdle() {
	switch w.random.IntN(4 * w.calm) {
	case 0:
		time.Sleep(time.Duration(w.random.IntN(1000)) * time.Microsecond)
	case 1:
		runtime.Gosched()
	case 2:
		for end := time.Now().Add(time.Duration(w.random.IntN(40_000))); time.Now().Before(end); {
		}
	}
}
