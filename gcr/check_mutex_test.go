//go:build gcrcheck

package gcr

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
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
	r.ctx, r.cancel = cancelStep()
	engine.Prepare(r.core())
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
	require(base.State(r.core().State)&base.Due == 0, "Due is set while the lock is held")
	r.Unlock()
}

func (r *mutexRig) try() {
	if r.TryLock() {
		r.finish()
	}
}

func (r *mutexRig) tryFirst() {
	if !r.TryLock() {
		r.Lock()
	}
	r.finish()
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
			awaitBlocked(1)
			if sim.Blocked(1) {
				passed++
			}
			require(passed <= 4, "an admitted goroutine lost the lock again and again")
			if base.State(r.core().State)&base.Reserved != 0 {
				whenReserved()
			}
			sim.Advance(int64(2 * time.Millisecond))
			r.finish()
			if !r.TryLock() {
				return
			}
		}
		r.finish()
	}
}

func (r *mutexRig) evict() { engine.Evict(r.core()) }

func (r *mutexRig) greedy() { greedily(r.core(), r.use)() }

func awaitBlocked(threads ...int) {
	for _, t := range threads {
		for i := 0; i < 4 && !sim.Blocked(t); i++ {
			sim.Yield()
		}
	}
}

func (r *mutexRig) run(threads ...func()) sim.Program {
	return sim.Program{Threads: threads, AtRest: func() { requireNil(engine.AtRest(r.core())) }}
}

func withMutex(program func(*mutexRig) sim.Program) func() sim.Program {
	return func() sim.Program { return program(newMutexRig()) }
}

// withSlowHolds is withMutex for a lock whose holds have been slow, so that an overdue wait queue is served in order.
func withSlowHolds(program func(*mutexRig) sim.Program) func() sim.Program {
	return withMutex(func(r *mutexRig) sim.Program {
		engine.PrepareSlowHolds(r.core())
		return program(r)
	})
}

// lateHog is hog for a holder that keeps the given threads waiting for longer than their patience.
func (r *mutexRig) lateHog(then func(), threads ...int) func() {
	r.Lock()
	return func() {
		awaitBlocked(threads...)
		sim.Advance(int64(2 * base.Patience))
		r.finish()
		then()
	}
}

// onEveryP is withMutex for a lock whose active set may have every P, and has yet to try fewer.
func onEveryP(program func(*mutexRig) sim.Program) func() sim.Program {
	return withMutex(func(r *mutexRig) sim.Program {
		engine.PrepareEveryP(r.core())
		return program(r)
	})
}

// twoLocks has the idle record of one lock go to another, while a goroutine that has looked it up is waiting for its guard.
func twoLocks(rounds int) func() sim.Program {
	a, b := new(mutexRig), new(mutexRig)
	for !engine.Neighbours(a.core(), b.core()) {
		b = new(mutexRig)
	}
	return func() sim.Program {
		*a, *b = mutexRig{}, mutexRig{}
		engine.Prepare(a.core())
		a.Lock()
		b.Lock()
		return sim.Program{
			Threads: []func(){
				times(rounds, func() { a.use(); b.evict() }),
				times(rounds, func() { a.evict(); b.use() }),
				func() { awaitBlocked(0, 1); a.finish(); b.finish(); times(rounds-1, func() { a.use(); b.use() })() },
			},
			AtRest: func() { requireNil(errors.Join(engine.AtRest(a.core()), engine.AtRest(b.core()))) },
		}
	}
}

// takeOverTrails is a thread that does to the trails what any other lock may, at any moment.
func takeOverTrails() {
	sim.Point()
	advice.Reset()
}

// switchOffAndOn is a thread that does so for all locks, at any two moments.
func switchOffAndOn() {
	for _, on := range []bool{false, true} {
		sim.Point()
		figures.SwitchAll(on)
	}
}

// switchOff leaves all locks off, so that no later switch can rescue a waiter.
func switchOff() {
	sim.Point()
	figures.SwitchAll(false)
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
		scenario{"trail-taken-over", 2, withMutex(func(r *mutexRig) sim.Program {
			return r.run(r.hog(times(2, r.greedy), 1), r.use, takeOverTrails)
		})},
		scenario{"both-classes", 1, withMutex(func(r *mutexRig) sim.Program {
			return r.run(r.hog(times(2, r.greedy), 1, 2, 3), times(2, r.greedy), r.greedy, times(2, r.use))
		})},
		scenario{"cancel-greedy", 1, withMutex(func(r *mutexRig) sim.Program {
			return r.run(r.hog(times(2, r.greedy), 1, 2), greedily(r.core(), r.useContext), r.use, r.cancel)
		})},
		scenario{"greedy-crowd", sampleOnly, withMutex(func(r *mutexRig) sim.Program {
			return r.run(times(40, r.greedy), times(40, r.greedy), times(40, r.greedy), times(40, r.use),
				times(40, greedily(r.core(), r.useContext)), func() { times(20, r.greedy)(); r.cancel() })
		})},
		scenario{"every-p", 1, onEveryP(func(r *mutexRig) sim.Program {
			return r.run(r.hog(times(2, r.greedy), 1, 2), times(2, r.greedy), greedily(r.core(), r.useContext), r.cancel)
		})},
		scenario{"every-p-crowd", sampleOnly, onEveryP(func(r *mutexRig) sim.Program {
			return r.run(times(40, r.greedy), times(40, r.greedy), times(40, r.greedy), times(40, r.use),
				times(40, greedily(r.core(), r.useContext)), func() { times(20, r.greedy)(); r.cancel() })
		})},
		scenario{"in-order", 2, withSlowHolds(func(r *mutexRig) sim.Program { return r.run(r.lateHog(r.use, 1, 2), r.use, r.use) })},
		scenario{"in-order-cancel", 1, withSlowHolds(func(r *mutexRig) sim.Program {
			return r.run(r.lateHog(r.try, 1, 2, 3), r.use, r.useContext, r.useContext, r.cancel)
		})},
		scenario{"in-order-recycle", 2, withSlowHolds(func(r *mutexRig) sim.Program { return recycling(&r.core().State, r, r, r) })},
		scenario{"gate-catches-up", 1, withMutex(func(r *mutexRig) sim.Program {
			return r.run(r.lateHog(r.use, 1, 2, 3), r.greedy, r.greedy, greedily(r.core(), r.useContext), r.cancel)
		})},
		scenario{"trylock-when-a-review-is-due", 2, withMutex(func(r *mutexRig) sim.Program {
			return r.run(r.hog(times(2, greedily(r.core(), r.tryFirst)), 1), r.useContext, r.cancel)
		})},
		scenario{"record-goes-to-another-lock", 2, twoLocks(1)},
		scenario{"records-go-to-and-fro", sampleOnly, twoLocks(8)},
		scenario{"review-due-on-a-free-lock", 2, withMutex(func(r *mutexRig) sim.Program {
			return r.run(times(3, r.use), times(2, r.useContext), r.evict)
		})},
		scenario{"trylock", 2, withMutex(func(r *mutexRig) sim.Program { return r.run(r.hog(r.try, 1), r.use, times(2, r.try)) })},
		scenario{"cancel", 3, withMutex(func(r *mutexRig) sim.Program { return r.run(r.hog(nothing, 1), r.useContext, r.cancel) })},
		scenario{"cancel-among-others", 2, withMutex(func(r *mutexRig) sim.Program {
			return r.run(r.hog(r.cancel, 1, 2), r.useContext, r.use)
		})},
		scenario{"cancel-four", 1, withMutex(func(r *mutexRig) sim.Program {
			return r.run(r.hog(r.use, 1, 2), r.useContext, r.use, func() { r.cancel(); r.use() })
		})},
		scenario{"recycle", 3, withMutex(func(r *mutexRig) sim.Program { return recycling(&r.core().State, r, r) })},
		scenario{"recycle-three", 2, withMutex(func(r *mutexRig) sim.Program { return recycling(&r.core().State, r, r, r) })},
		scenario{"eviction", 2, withMutex(func(r *mutexRig) sim.Program { return r.run(r.hog(r.use, 1), times(2, r.use), r.evict) })},
		scenario{"late-wake-ups", sampleOnly, withMutex(func(r *mutexRig) sim.Program {
			meddle := func() { sim.Yield(); engine.WakeFirst(r.core()); r.evict() }
			return r.run(times(6, r.use), times(6, r.greedy), times(6, r.useContext), times(6, greedily(r.core(), r.useContext)),
				func() { times(6, meddle)(); r.cancel(); times(6, meddle)() })
		})},
		scenario{"switched-off", 2, withMutex(func(r *mutexRig) sim.Program {
			return r.run(r.hog(r.greedy, 1), times(2, r.greedy), switchOff)
		})},
		scenario{"switched-with-a-full-gate", 1, withMutex(func(r *mutexRig) sim.Program {
			return r.run(r.hog(r.greedy, 1, 2), r.greedy, greedily(r.core(), r.useContext), func() { switchOffAndOn(); r.cancel() })
		})},
		scenario{"switched-by-name", sampleOnly, withMutex(func(r *mutexRig) sim.Program {
			r.SetName("switched")
			flip := func() { figures.SwitchName("switched", false); sim.Yield(); figures.SwitchName("switched", true) }
			return r.run(times(20, r.greedy), times(20, r.greedy), times(20, r.greedy), times(20, r.use),
				times(20, greedily(r.core(), r.useContext)), func() { times(2, flip)(); r.cancel() }, times(4, switchOffAndOn))
		})},
		scenario{"holds-followed", 1, followed(withMutex(func(r *mutexRig) sim.Program {
			return r.run(r.hog(r.use, 1), times(2, r.useContext), r.tryFirst, r.cancel)
		}))},
		scenario{"holds-followed-recycle", 2, followed(withMutex(func(r *mutexRig) sim.Program { return recycling(&r.core().State, r, r) }))},
		scenario{"holds-followed-crowd", sampleOnly, followed(withMutex(func(r *mutexRig) sim.Program {
			nudge := func() { sim.Yield(); nudgeMutex(r.core().Meter()); r.evict() }
			return r.run(times(10, r.greedy), times(10, r.greedy), times(10, r.tryFirst), times(10, r.useContext), func() { times(6, nudge)(); r.cancel() })
		}))},
		scenario{"named-during-its-first-wait", 2, func() sim.Program {
			r := new(mutexRig)
			p := r.run(r.hog(nothing, 1), r.use, func() { r.SetName("late") })
			atRest := p.AtRest
			p.AtRest = func() { atRest(); require(r.Stats().Name == "late", "the name was lost") }
			return p
		}},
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
func recycling[T uint32 | uint64](word *T, lockers ...sync.Locker) sim.Program {
	garbage := ^T(base.Held)
	users := len(lockers)
	var want T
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
