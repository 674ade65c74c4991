//go:build gcrcheck

package gcr

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/admission"
	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/internal/sim"
)

// A mutexRig offers the things that a thread can do to one Mutex.
type mutexRig struct {
	Mutex
	section
	ctx    context.Context
	cancel func()
}

func newMutexRig() *mutexRig {
	r := new(mutexRig)
	r.core.State.Raw = admission.Brink
	r.ctx, r.cancel = cancelStep()
	admission.Prepare(&r.core)
	return r
}

// cancelStep returns a context, and a thread that cancels it.
func cancelStep() (context.Context, func()) {
	ctx, cancel := context.WithCancel(context.Background())
	return ctx, func() {
		sim.Point()
		cancel()
	}
}

func (r *mutexRig) use() {
	r.Lock()
	r.finish()
}

func (r *mutexRig) finish() {
	r.write()
	require(r.core.State.Raw&admission.Due == 0, "(Carry): due is set while the lock is held")
	r.Unlock()
}

func (r *mutexRig) try() {
	if r.TryLock() {
		r.finish()
	}
}

func (r *mutexRig) useContext() {
	if r.LockContext(r.ctx) == nil {
		r.finish()
	}
}

// hog returns a thread that starts with the lock and keeps it until the given
// threads are blocked or done, so that the exploration starts from a full queue.
func (r *mutexRig) hog(then func(), threads ...int) func() {
	r.Lock()
	return func() {
		awaitBlocked(threads...)
		r.finish()
		then()
	}
}

// barger returns a thread that starts with the lock, and at each turn's end takes it
// back before thread 1 can. It calls whenReserved once that has led to a reservation.
func (r *mutexRig) barger(whenReserved func()) func() {
	r.Lock()
	return func() {
		passed := 0
		for range 6 {
			if awaitBlocked(1); sim.Blocked(1) {
				passed++
			}
			require(passed <= 4, "an admitted goroutine lost the lock again and again")
			if r.core.State.Raw&admission.Reserved != 0 {
				whenReserved()
			}
			sim.Advance(int64(2 * time.Millisecond))
			if r.finish(); !r.TryLock() {
				return
			}
		}
		r.finish()
	}
}

func (r *mutexRig) evict() { admission.Evict(&r.core) }

func (r *mutexRig) greedy() { greedily(&r.core, r.use)() }

func awaitBlocked(threads ...int) {
	for _, t := range threads {
		for i := 0; i < 4 && !sim.Blocked(t); i++ {
			sim.Yield()
		}
	}
}

func (r *mutexRig) run(threads ...func()) sim.Program {
	return sim.Program{Threads: threads, AtRest: func() { requireNil(admission.AtRest(&r.core)) }}
}

func withMutex(program func(*mutexRig) sim.Program) func() sim.Program {
	return func() sim.Program { return program(newMutexRig()) }
}

func nothing() {}

func TestCheckMutex(t *testing.T) {
	check(t,
		scenario{"two", 3, withMutex(func(r *mutexRig) sim.Program { return r.run(times(2, r.use), times(2, r.use)) })},
		scenario{"three", 2, withMutex(func(r *mutexRig) sim.Program { return r.run(r.hog(r.use, 1, 2), r.use, r.use) })},
		scenario{"four", 1, withMutex(func(r *mutexRig) sim.Program {
			return r.run(r.hog(r.use, 1, 2), times(2, r.use), r.use, r.use)
		})},
		scenario{"turns", 2, withMutex(func(r *mutexRig) sim.Program { return r.run(r.hog(times(2, r.greedy), 1), times(2, r.greedy)) })},
		scenario{"both-classes", 1, withMutex(func(r *mutexRig) sim.Program {
			return r.run(r.hog(times(2, r.greedy), 1, 2, 3), times(2, r.greedy), r.greedy, times(2, r.use))
		})},
		scenario{"cancel-greedy", 1, withMutex(func(r *mutexRig) sim.Program {
			return r.run(r.hog(times(2, r.greedy), 1, 2), greedily(&r.core, r.useContext), r.use, r.cancel)
		})},
		scenario{"greedy-crowd", sampleOnly, withMutex(func(r *mutexRig) sim.Program {
			return r.run(times(40, r.greedy), times(40, r.greedy), times(40, r.greedy), times(40, r.use),
				times(40, greedily(&r.core, r.useContext)), func() { times(20, r.greedy)(); r.cancel() })
		})},
		scenario{"trylock", 2, withMutex(func(r *mutexRig) sim.Program { return r.run(r.hog(r.try, 1), r.use, times(2, r.try)) })},
		scenario{"cancel", 3, withMutex(func(r *mutexRig) sim.Program { return r.run(r.hog(nothing, 1), r.useContext, r.cancel) })},
		scenario{"cancel-among-plain", 2, withMutex(func(r *mutexRig) sim.Program {
			return r.run(r.hog(r.cancel, 1, 2), r.useContext, r.use)
		})},
		scenario{"cancel-four", 1, withMutex(func(r *mutexRig) sim.Program {
			return r.run(r.hog(r.use, 1, 2), r.useContext, r.use, func() { r.cancel(); r.use() })
		})},
		scenario{"recycle", 3, withMutex(func(r *mutexRig) sim.Program { return recycling(&r.core.State.Raw, r, r) })},
		scenario{"recycle-three", 2, withMutex(func(r *mutexRig) sim.Program { return recycling(&r.core.State.Raw, r, r, r) })},
		scenario{"eviction", 2, withMutex(func(r *mutexRig) sim.Program { return r.run(r.hog(r.use, 1), times(2, r.use), r.evict) })},
		scenario{"barging", 2, withMutex(func(r *mutexRig) sim.Program { return r.run(r.barger(nothing), r.use) })},
		scenario{"barging-cancel", 2, withMutex(func(r *mutexRig) sim.Program { return r.run(r.barger(r.cancel), r.useContext) })},
		scenario{"crowd", sampleOnly, withMutex(func(r *mutexRig) sim.Program {
			return r.run(times(40, r.use), times(40, r.use), times(40, r.use), times(20, r.try),
				times(40, r.useContext), func() { times(20, r.use)(); r.cancel() })
		})},
	)
}

// recycling has each locker used once. Whichever is last overwrites the word with
// every flag that could tempt a late Unlock, which must leave it alone (Gone).
func recycling(word *uint64, lockers ...sync.Locker) sim.Program {
	const garbage = ^admission.Held
	users := len(lockers)
	var want uint64
	p := sim.Program{AtRest: func() { require(*word == want, "the recycled word became %#x", *word) }}
	for _, l := range lockers {
		p.Threads = append(p.Threads, func() {
			l.Lock()
			users--
			last := users == 0
			l.Unlock()
			if last {
				want = garbage
				*word = want
			}
		})
	}
	return p
}

// bypassing has greedy threads fight over l, and fails if any is passed by more than
// limit acquisitions while it is blocked in one call of Lock.
func bypassing(l sync.Locker, threads, limit int) sim.Program {
	passed := make([]int, threads)
	p := sim.Program{AtRest: nothing}
	for me := range threads {
		p.Threads = append(p.Threads, times(limit/2, func() {
			l.Lock()
			passed[me] = 0
			for other := range threads {
				if sim.Blocked(other) {
					passed[other]++
					require(passed[other] <= limit, "thread %d was passed %d times", other, passed[other])
				}
			}
			if me == 0 {
				sim.Yield() // a holder that lets everyone else find the lock held
			}
			l.Unlock()
		}))
	}
	return p
}

// TestCheckBypass runs on clocks by which a Slice is over in a few readings. Each thread
// ahead of a waiter then gets a quantum at most, before the head of the line is admitted.
// The limit is three times that, for schedules that leave a woken thread unrun for long.
func TestCheckBypass(t *testing.T) {
	const threads = 6
	for name, newLock := range map[string]func() sync.Locker{
		"mutex":   func() sync.Locker { return new(Mutex) },
		"rwmutex": func() sync.Locker { return new(RWMutex) },
		"wrap":    func() sync.Locker { return newLockerRig(Thresholds(1, 0)) },
		"numa":    func() sync.Locker { return newLockerRig(Thresholds(1, 0), TurnAcquisitions(1), lopsided) },
	} {
		for _, m := range []int{1, 4} {
			t.Run(name+"/"+machines[m].name, func(t *testing.T) {
				s := scenario{name, sampleOnly, func() sim.Program { return bypassing(newLock(), threads, 3*threads*policy.Quantum) }}
				if err := s.explore(t, machines[m].Machine); err != nil {
					t.Fatal(err)
				}
			})
		}
	}
}
