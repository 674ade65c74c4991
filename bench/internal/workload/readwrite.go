package workload

import (
	"fmt"
	"sync"

	"github.com/gcrlock/gcrlock/gcr"
	"github.com/puzpuzpuz/xsync/v4"
)

// ReadWriteInside is the nanoseconds of work in a section of the rw experiment.
const ReadWriteInside = 10

// table is the data of the ReadWrite workload. A section touches one entry.
type table [64]uint64

func (t *table) read(w *worker)  { w.random += t[w.random%64] & 1 }
func (t *table) write(w *worker) { t[w.random%64] += 2 }

func (r *run) setUpReadWrite() error {
	if r.Extra != "" {
		return r.setUpRWDeadlines()
	}
	data, inside := new(table), r.steps(r.Inside)
	var writeLock sync.Locker
	var read func(*worker)
	switch r.Lock {
	case SyncRWMutex:
		l := isolated[sync.RWMutex]()
		writeLock, read = l, func(w *worker) { l.RLock(); data.read(w); w.work(inside); l.RUnlock() }
	case GCRRWMutex:
		l := isolated[gcr.RWMutex]()
		writeLock, read = l, func(w *worker) { l.RLock(); data.read(w); w.work(inside); l.RUnlock() }
	case RBMutex:
		l := xsync.NewRBMutex()
		writeLock, read = l, func(w *worker) { t := l.RLock(); data.read(w); w.work(inside); l.RUnlock(t) }
	default:
		return fmt.Errorf("%q is not a reader/writer lock", r.Lock)
	}
	writesBelow := uint64(r.WriteShare * (1 << 32))
	r.op = func(w *worker) {
		if w.next()>>32 >= writesBelow {
			read(w)
			return
		}
		writeLock.Lock()
		data.write(w)
		w.work(inside)
		writeLock.Unlock()
	}
	return nil
}

// isolated allocates a T that shares no cache line with anything else.
func isolated[T any]() *T {
	return &new(struct {
		_ pad
		v T
		_ pad
	}).v
}
