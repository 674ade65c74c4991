package locks

import (
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/gcrlock/gcrlock/runtimehooks"
)

// mcsTP is the time-published MCS lock (He, Scherer and Scott, 2005). Waiters keep
// stamping their nodes. Unlock passes over those that have stopped, since they are
// not running, and a waiter yields if the holder seems not to be.
type mcsTP struct {
	mcs
	heldSince atomic.Int64
}

const (
	passedOver = 2
	staleAfter = int64(50 * time.Microsecond)
)

func (l *mcsTP) Lock() {
	n := newNode()
	for !l.attempt(n) {
		n.next.Store(nil)
		n.status.Store(waiting)
	}
	l.holder = n
	l.heldSince.Store(runtimehooks.Nanotime())
}

func (l *mcsTP) attempt(n *node) bool {
	n.stamp.Store(runtimehooks.Nanotime())
	if !l.enqueue(n) {
		return true
	}
	for n.status.Load() == waiting {
		now := runtimehooks.Nanotime()
		n.stamp.Store(now)
		if now-l.heldSince.Load() > staleAfter {
			runtime.Gosched()
		}
		relax(1)
	}
	return n.status.Load() == granted
}

func (l *mcsTP) Unlock() {
	mine := l.holder
	next := l.successor(mine, nil)
	for next != nil && runtimehooks.Nanotime()-next.stamp.Load() > staleAfter {
		stale := next
		next = l.successor(stale, nil)
		stale.give(passedOver)
	}
	if next != nil {
		next.give(granted)
	}
	nodes.Put(mine)
}

// malthusian is MCS with concurrency restriction built in (Dice, 2017). Unlock moves
// a surplus waiter to a passive list, takes the newest back when the queue runs dry,
// and now and then promotes the oldest.
type malthusian struct {
	mcs
	passive []*node // oldest first; guarded by the lock
}

const promoteOneIn = 1000

func (l *malthusian) Unlock() {
	mine := l.holder
	next := mine.next.Load()
	switch count := len(l.passive); {
	case count > 0 && rand.IntN(promoteOneIn) == 0:
		next, l.passive = l.passive[0], l.passive[1:]
		l.splice(mine, next)
	case count > 0 && next == nil:
		next, l.passive = l.passive[count-1], l.passive[:count-1]
		l.splice(mine, next)
	case next != nil && next.next.Load() != nil:
		l.passive = append(l.passive, next)
		next = next.next.Load()
	default:
		next = l.successor(mine, nil)
	}
	if next != nil {
		next.give(granted)
	}
	nodes.Put(mine)
}

// splice puts n into the queue right after the holder's node.
func (l *malthusian) splice(mine, n *node) {
	n.next.Store(nil)
	if after := l.successor(mine, n); after != n {
		n.next.Store(after)
	}
}
