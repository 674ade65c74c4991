// Package neglect has programs for the real runtime in which a faulty lock starves a waiter, or
// leaves one asleep. They judge by counts, so a busy machine only makes them slow.
package neglect

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"time"
)

// A Group is goroutines with one habit.
type Group struct {
	N           int
	Visitors    bool          // they sleep between holds
	Cancellable bool          // they call LockContext, if the lock has it
	Hold        time.Duration // for which they sleep in the lock
}

// A Mix is groups that share a lock. One of them must have a Hold.
type Mix struct {
	Procs   int
	Profile bool // the mutex profile is on
	Groups  []Group
}

// DrawMix returns a Mix of up to four groups, with up to 8 Ps for each CPU.
func DrawMix(random *rand.Rand) Mix {
	coin := func() bool { return random.IntN(2) == 0 }
	m := Mix{Procs: drawProcs(random), Profile: coin()}
	for i := range 1 + random.IntN(4) {
		g := Group{N: 1 + random.IntN(4), Visitors: coin(), Cancellable: coin()}
		if i == 0 || coin() {
			g.Hold = time.Duration(1+random.IntN(3)) * time.Millisecond
		}
		m.Groups = append(m.Groups, g)
	}
	return m
}

func drawProcs(random *rand.Rand) int { return max(runtime.NumCPU()<<random.IntN(5)/2, 1) }

// passesEach is how many long holds may pass one call of Lock, for each goroutine of a Mix.
const passesEach = 5

// Run fails if a call of Lock is passed too often, or never returns. A hold counts as a pass only
// if every other goroutine in the process was blocked during it, so none that is short of a CPU
// is taken for starved.
func (m Mix) Run(l sync.Locker) error {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(m.Procs))
	defer runtime.SetMutexProfileFraction(runtime.SetMutexProfileFraction(0))
	if m.Profile {
		runtime.SetMutexProfileFraction(1)
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	r := &mixRun{lock: l, ctx: ctx, limit: passesEach}
	for _, g := range m.Groups {
		r.limit += passesEach * int64(g.N)
	}
	var wg sync.WaitGroup
	for _, g := range m.Groups {
		for range g.N {
			wg.Go(func() { r.live(g) })
		}
	}
	if !finishes(&wg, &r.holds) {
		return fmt.Errorf("%+v: no long hold for %v, and goroutines are still in Lock", m, patience)
	}
	if r.worst > r.limit {
		return fmt.Errorf("%+v: one Lock was passed by %d of %d long holds, and the limit is %d", m, r.worst, r.holds.Load(), r.limit)
	}
	return nil
}

type mixRun struct {
	lock  sync.Locker
	ctx   context.Context
	limit int64
	holds atomic.Int64
	worst int64 // under the lock
}

// live uses the lock until the limit could have been passed twice over.
func (r *mixRun) live(g Group) {
	lock := r.lock.Lock
	if l, ok := r.lock.(interface{ LockContext(context.Context) error }); ok && g.Cancellable {
		lock = func() { _ = l.LockContext(r.ctx) } // the context outlives every call
	}
	for before := int64(0); before < 2*r.limit; before = r.holds.Load() {
		lock()
		r.worst = max(r.worst, r.holds.Load()-before)
		if g.Hold > 0 {
			time.Sleep(g.Hold)
			if alone() {
				r.holds.Add(1)
			}
		}
		r.lock.Unlock()
		if g.Visitors {
			time.Sleep(time.Millisecond)
		}
	}
}

// alone reports whether, within a few milliseconds, the caller is the only goroutine that can run.
func alone() bool {
	counts := []metrics.Sample{
		{Name: "/sched/goroutines/running:goroutines"},
		{Name: "/sched/goroutines/runnable:goroutines"},
	}
	for range 4 {
		metrics.Read(counts)
		if counts[0].Value.Uint64()+counts[1].Value.Uint64() <= 1 {
			return true
		}
		time.Sleep(time.Millisecond)
	}
	return false
}
