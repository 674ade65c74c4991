package workload

import (
	"time"

	"github.com/gcrlock/gcrlock/runtimehooks"
)

// This file has the roles whose round is more than one plain hold.

// lease is one round of a Lease. A client that waits to give its lease back makes every other's hold
// longer, so a lock that lets newcomers pass its wait queue slows itself down.
func (s *stage) lease(g *Group, w *worker) {
	const toTake = 300 * time.Nanosecond
	lock := s.stripes[0].lock
	lock.Lock()
	w.work(s.steps(toTake))
	s.leases++
	lock.Unlock()
	time.Sleep(g.Pause)
	lock.Lock()
	w.work(s.steps(g.Inside * time.Duration(s.leases)))
	s.leases--
	lock.Unlock()
}

// pace is one round of a Pace. Slots that were missed can be made up for a while, so quick holds come in
// runs between the ones that sleep.
func (s *stage) pace(g *Group, w *worker) {
	const mostMadeUp = int64(2 * time.Millisecond)
	lock := s.stripes[0].lock
	lock.Lock()
	now := runtimehooks.Nanotime()
	s.slot = max(s.slot+int64(g.Inside), now-mostMadeUp)
	time.Sleep(time.Duration(s.slot - now))
	lock.Unlock()
	w.work(s.steps(g.Outside))
}

// query is one round of a Query.
func (s *stage) query(g *Group, w *worker) {
	const toRead = 10 * time.Nanosecond
	at := &s.stripes[0]
	at.reads.Lock()
	w.work(s.steps(toRead))
	at.reads.Unlock()
	w.work(s.steps(g.Outside))
	time.Sleep(g.Pause)
	at.lock.Lock()
	w.work(s.steps(g.Inside))
	at.lock.Unlock()
}
