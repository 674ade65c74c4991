package locks

import (
	"math/rand/v2"
	"runtime"
	"sync/atomic"
)

// tas is the test-and-set lock, and the word that the others in this file share.
type tas struct {
	held atomic.Bool
	_    pad
}

func (l *tas) Lock() {
	for l.held.Swap(true) {
		relax(1)
	}
}

func (l *tas) TryLock() bool { return !l.held.Load() && !l.held.Swap(true) }
func (l *tas) Unlock()       { l.held.Store(false) }

// ttas spins on a read, and writes only when the lock looks free.
type ttas struct{ tas }

func (l *ttas) Lock() {
	for !l.TryLock() {
		relax(1)
	}
}

// backoff is ttas with a random delay whose bound doubles (Anderson, 1990).
type backoff struct{ tas }

func (l *backoff) Lock() {
	for bound := 4; !l.TryLock(); bound = min(2*bound, 1024) {
		relax(1 + rand.IntN(bound))
	}
}

// gosched is the spin lock that Go programmers write.
type gosched struct{ tas }

func (l *gosched) Lock() {
	for !l.TryLock() {
		runtime.Gosched()
	}
}

// mutexee spins for longer than a futex mutex before it sleeps, and its Unlock
// skips the wake-up if a spinner takes over (Falsafi and others, 2016).
type mutexee struct {
	tas
	sleepers atomic.Int32
	wake     chan struct{}
}

func (l *mutexee) Lock() {
	for range 128 {
		if l.TryLock() {
			return
		}
		relax(1)
	}
	l.sleepers.Add(1)
	for !l.TryLock() {
		<-l.wake
	}
	l.sleepers.Add(-1)
}

func (l *mutexee) Unlock() {
	l.tas.Unlock()
	if l.sleepers.Load() == 0 {
		return
	}
	relax(6)
	if !l.held.Load() {
		select {
		case l.wake <- struct{}{}:
		default:
		}
	}
}
