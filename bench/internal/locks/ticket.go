package locks

import "sync/atomic"

type counter struct {
	atomic.Uint64
	_ pad
}

// ticket serves goroutines in the order in which they drew a number. With
// proportional set, a waiter pauses by its distance from the front
// (Mellor-Crummey and Scott, 1991).
type ticket struct {
	next, serving counter
	proportional  bool
}

func (l *ticket) Lock() {
	mine := l.next.Add(1) - 1
	for {
		ahead := mine - l.serving.Load()
		switch {
		case ahead == 0:
			return
		case l.proportional:
			relax(4 * int(min(ahead, 256)))
		default:
			relax(1)
		}
	}
}

func (l *ticket) Unlock()         { l.serving.Add(1) }
func (l *ticket) hasWaiter() bool { return l.next.Load()-l.serving.Load() > 1 }

// partitioned spreads a ticket lock's waiters over several words (Dice, 2011).
type partitioned struct {
	next   counter
	grants [8]counter
	holder uint64
}

func (l *partitioned) Lock() {
	mine := l.next.Add(1) - 1
	for l.grants[mine%8].Load() != mine {
		relax(1)
	}
	l.holder = mine
}

func (l *partitioned) Unlock() {
	next := l.holder + 1
	l.grants[next%8].Store(next)
}

// anderson gives each waiter its own flag in a ring (Anderson, 1990).
type anderson struct {
	next   counter
	flags  []counter
	holder uint64
}

func newAnderson(goroutines int) *anderson {
	l := &anderson{flags: make([]counter, goroutines+1)}
	l.flags[0].Store(1)
	return l
}

func (l *anderson) Lock() {
	mine := (l.next.Add(1) - 1) % uint64(len(l.flags))
	for l.flags[mine].Load() == 0 {
		relax(1)
	}
	l.flags[mine].Store(0)
	l.holder = mine
}

func (l *anderson) Unlock() { l.flags[(l.holder+1)%uint64(len(l.flags))].Store(1) }
