package gcr

import (
	"context"

	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// writerSet is an RWMutex's writers as an activeSet. It differs from that of w in
// one way: reads count as use, so that a goroutine which reads between its writes
// is not taken to have left.
type writerSet RWMutex

func (rw *writerSet) word() *step.Uint64       { return &rw.w.state }
func (rw *writerSet) room(s state) room        { return (*mutexSet)(&rw.w).room(s) }
func (rw *writerSet) enter(s, next state) bool { return (*mutexSet)(&rw.w).enter(s, next) }
func (rw *writerSet) lockQueue() *queue        { return rw.w.lockQueue() }
func (rw *writerSet) peekQueue(s state) *queue { return (*mutexSet)(&rw.w).peekQueue(s) }

// readsAsUse bounds that, or a stream of reads would keep the watcher out for ever.
const readsAsUse = 511

func (rw *writerSet) progress(s state) uint64 {
	return countOf(s)*(readsAsUse+1) + min(countOf(rw.state.Load()), readsAsUse)
}

// write takes the write lock, and reports whether it did before ctx ended.
func (rw *RWMutex) write(ctx context.Context) bool {
	return (rw.w.enterQuietly() || acquire(ctx, (*writerSet)(rw))) && rw.shutOutReaders(ctx)
}

// shutOutReaders is the second half of write, for the holder of w.
func (rw *RWMutex) shutOutReaders(ctx context.Context) bool {
	for {
		s := rw.state.Load()
		if s&writing != 0 {
			spinpark.Yield() // the previous writer is one step from the end of its Unlock
		} else if rw.state.CompareAndSwap(s, s&^sinceWrite|writing) {
			return s&(sharded|readersMask) == 0 || rw.awaitReaders(ctx)
		}
	}
}

func (rw *RWMutex) tryWrite() bool {
	if !rw.w.tryEnter() {
		return false
	}
	for {
		s := rw.state.Load()
		switch {
		case s&(writing|readersMask) != 0:
			released((*writerSet)(rw), rw.releaseW())
			return false
		case s&sharded != 0:
			rw.closeShards()
		case rw.state.CompareAndSwap(s, s&^sinceWrite|writing):
			return true
		}
	}
}

// awaitReaders waits, with writing set, for the last reader to leave (Write). If ctx
// ends first it gives up the write and returns false.
func (rw *RWMutex) awaitReaders(ctx context.Context) bool {
	if rw.state.Load()&sharded != 0 {
		rw.closeShards()
	}
	rw.w.noteCollision()
	w := newWaiter(ctx, (*writerSet)(rw))
	var spin spinpark.Spinner
	ok := true
	for s := rw.state.Load(); ok && s&readersMask != 0; s = rw.state.Load() {
		if !spin.Wait(&rw.state.Raw, s, spinBudget) {
			ok = rw.parkWriter(&w) && !line.Ended(ctx)
		}
	}
	w.spun(&spin)
	w.record()
	if !ok {
		rw.endWrite(rw.state.Load())
	}
	return ok
}

// parkWriter parks w if there are still readers. It returns false if w was cancelled.
func (rw *RWMutex) parkWriter(w *waiter) bool {
	q := rw.w.lockQueue()
	defer q.guard.Unlock()
	s := rw.state.Load()
	if s&readersMask == 0 || !rw.state.CompareAndSwap(s, s|draining) || w.parkAsGuest(q, &q.drainer) {
		return true
	}
	rw.state.And(^draining)
	return false
}

// endWrite lets in the readers that were held back, and the next writer. s is a
// recent value of the word.
func (rw *RWMutex) endWrite(s state) {
	var ws state
	if s&blocked != 0 {
		ws = rw.grantReaders(true)
	} else {
		// w goes first, because once writing clears a reader may recycle rw (Gone).
		ws = rw.releaseW()
		for !rw.state.CompareAndSwap(s, s&^writing) {
			if s = rw.state.Load(); s&blocked != 0 {
				rw.grantReaders(false)
				break
			}
		}
	}
	if ws&divertsUnlock != 0 {
		if ws&held != 0 {
			fatal("gcr: Unlock of unlocked RWMutex")
		}
		released((*writerSet)(rw), ws)
	}
}

func (rw *RWMutex) releaseW() state { return rw.w.state.Add(oneRelease - held) }

// grantReaders clears writing and gives each parked reader its read lock in the
// same step, so that the next writer cannot shut them out again. If holdingW is set
// it also releases w, and returns w's word.
//
// It keeps w while it wakes a crowd. Otherwise the next writer would start waiting
// for them at once, each would get one read and park again, and so on for ever.
// This way they read on until they want to write, and queue for w. The last permit
// is kept back until w is released, so that a reader is still inside RLock (Gone).
//
//go:norace
func (rw *RWMutex) grantReaders(holdingW bool) (ws state) {
	q := rw.w.lockQueue()
	if holdingW && q.readers.Plain() == 0 {
		ws, holdingW = rw.releaseW(), false
	}
	rw.state.Add(state(q.readers.Len()) - writing - blocked)
	wake := q.readers.WakeAll()
	q.guard.Unlock()
	if holdingW {
		most, last := wake.Split()
		most.Deliver()
		ws, wake = rw.releaseW(), last
	}
	wake.Deliver()
	return ws
}

// noteCollision counts a collision with readers as one on m. The last of a batch
// is left to the next Lock, which is where a goroutine can go passive.
func (m *Mutex) noteCollision() {
	s := m.state.Load()
	if next, batch := heated(s); batch {
		m.state.Or(hurried)
	} else {
		m.state.CompareAndSwap(s, next)
	}
}
