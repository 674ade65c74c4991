//go:build gcrcheck

package gcr

import (
	"testing"

	"github.com/gcrlock/gcrlock/internal/sim"
)

// A condRig is a queue of items under a Cond.
type condRig struct {
	*mutexRig
	cond           Cond
	items, signals int // items are left; signals have been sent and not yet taken
}

func withCond(program func(*condRig) sim.Program) func() sim.Program {
	return func() sim.Program {
		r := &condRig{mutexRig: newMutexRig()}
		r.cond.L = &r.Mutex
		return program(r)
	}
}

// put returns a thread that adds n items, and then wakes up to n waiters.
func (r *condRig) put(n int, wake func()) func() {
	return func() {
		r.Lock()
		r.items, r.signals = r.items+n, r.signals+n
		r.finish()
		wake()
	}
}

func (r *condRig) takeWith(wait func() bool) {
	r.Lock()
	for ok := true; ok; {
		if r.items > 0 {
			r.items--
			break
		}
		ok = wait()
		if ok {
			r.signals--
			require(r.signals >= 0, "a spurious wake-up")
		}
	}
	r.finish()
}

func (r *condRig) take() { r.takeWith(func() bool { r.cond.Wait(); return true }) }

// takeOrPassOn puts back what it takes, so that a waiter that cannot be cancelled always has an item coming.
func (r *condRig) takeOrPassOn() {
	took := true
	r.takeWith(func() bool { took = r.cond.WaitContext(r.ctx) == nil; return took })
	if took {
		r.put(1, r.cond.Signal)()
	}
}

// waitTwice is for a Cond that gets one Broadcast, which must end one of the waits at most.
func (r *condRig) waitTwice() {
	r.Lock()
	r.items++
	r.cond.Wait()
	require(r.cond.WaitContext(r.ctx) != nil, "one Broadcast woke a goroutine twice")
	r.finish()
}

// A sharedLock lets any number in, as an RLocker does, and tells who has let it go.
type sharedLock struct{ left [2]bool }

func (l *sharedLock) Lock()   {}
func (l *sharedLock) Unlock() { l.left[sim.Thread()] = true }

// broadcastToReaders has two waiters share L. A Broadcast must wake each that has unlocked it.
func broadcastToReaders() sim.Program {
	var l sharedLock
	var woken [2]bool
	c := NewCond(&l)
	wait := func() {
		c.Wait()
		woken[sim.Thread()] = true
	}
	return sim.Program{AtRest: nothing, Threads: []func(){wait, wait, func() {
		for all := [2]bool{true, true}; woken != all; {
			sim.Await(func() bool { return l.left != woken || woken == all })
			due := l.left
			c.Broadcast()
			sim.Await(func() bool { return (woken[0] || !due[0]) && (woken[1] || !due[1]) })
		}
	}}}
}

func TestCheckCond(t *testing.T) {
	check(t,
		scenario{"signal", 3, withCond(func(r *condRig) sim.Program { return r.run(r.take, r.put(1, r.cond.Signal)) })},
		scenario{"two-signals", 1, withCond(func(r *condRig) sim.Program {
			return r.run(r.take, r.take, r.put(1, r.cond.Signal), r.put(1, r.cond.Signal))
		})},
		scenario{"signal-races-cancel", 1, withCond(func(r *condRig) sim.Program {
			return r.run(r.takeOrPassOn, r.take, r.cancel, r.put(1, r.cond.Signal))
		})},
		scenario{"broadcast", 1, withCond(func(r *condRig) sim.Program {
			return r.run(r.take, r.take, r.take, r.put(3, r.cond.Broadcast))
		})},
		scenario{"broadcast-then-wait", 2, withCond(func(r *condRig) sim.Program {
			return r.run(r.waitTwice, func() {
				sim.Await(func() bool { return r.items == 1 })
				r.use()
				r.cond.Broadcast()
				r.cancel()
			})
		})},
		scenario{"broadcast-to-readers", 2, broadcastToReaders},
		scenario{"crowd", sampleOnly, withCond(func(r *condRig) sim.Program {
			r.signals = 1 << 20 // a Broadcast may wake more than it has items for
			return r.run(times(10, r.take), times(10, r.take), times(10, r.take), times(10, r.takeOrPassOn),
				times(10, r.put(2, r.cond.Broadcast)), func() { times(10, r.put(1, r.cond.Signal))(); r.cancel() })
		})},
	)
}
