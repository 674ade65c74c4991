//go:build gcrcheck

package gcr

import (
	"context"
	"testing"

	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	rwlock "github.com/gcrlock/gcrlock/gcr/internal/rw"
	"github.com/gcrlock/gcrlock/internal/sim"
)

type rwRig struct {
	RWMutex
	section
	ctx    context.Context
	cancel func()
	open   bool
}

// withRW starts from a lock that is one overlap short of sharding, or sharded.
func withRW(open bool, program func(*rwRig) sim.Program) func() sim.Program {
	return func() sim.Program {
		r := &rwRig{open: open}
		engine.Prepare(&r.core)
		r.ctx, r.cancel = cancelStep()
		if r.core.Warm(); open {
			r.core.OpenShards()
		}
		return program(r)
	}
}

func (r *rwRig) endRead(locked bool) {
	if locked {
		r.read()
		r.RUnlock()
	}
}

func (r *rwRig) endWrite(locked bool) {
	if locked {
		r.section.write()
		require(!r.core.Sharded(), "(Write): sharded is set under a writer")
		r.Unlock()
	}
}

func (r *rwRig) reader()        { r.RLock(); r.endRead(true) }
func (r *rwRig) writer()        { r.Lock(); r.endWrite(true) }
func (r *rwRig) tryReader()     { r.endRead(r.TryRLock()) }
func (r *rwRig) tryWriter()     { r.endWrite(r.TryLock()) }
func (r *rwRig) contextReader() { r.endRead(r.RLockContext(r.ctx) == nil) }
func (r *rwRig) contextWriter() { r.endWrite(r.LockContext(r.ctx) == nil) }

// downgrader checks that no writer comes between its write and its read.
func (r *rwRig) downgrader() {
	r.Lock()
	r.section.write()
	r.section.readers++
	r.Downgrade()
	sim.Point()
	r.section.readers--
	r.endRead(true)
}

// downgradeAndWait returns a thread that starts with the write lock, and downgrades it. It keeps
// its read lock until thread 1 has got in, if that was blocked.
func (r *rwRig) downgradeAndWait(entered *bool) func() {
	r.Lock()
	return func() {
		awaitBlocked(1, 2)
		found := sim.Blocked(1)
		r.Downgrade()
		sim.Await(func() bool { return *entered || !found })
		r.endRead(true)
	}
}

// outlasted has thread 1 wait for thread 0's read lock, and hold back thread 2. It is cancelled
// and tries again, but thread 2 must get in while thread 0 still reads.
func (r *rwRig) outlasted() sim.Program {
	entered, cancelled := false, false
	r.RLock()
	return r.run(func() {
		sim.Await(func() bool { return sim.Blocked(2) && r.core.HoldsBack() })
		r.cancel()
		sim.Await(func() bool { return entered })
		r.endRead(true)
	}, func() {
		r.contextWriter()
		cancelled = true
		r.writer()
	}, func() {
		sim.Await(func() bool { return r.core.State.Raw&rwlock.Draining != 0 })
		r.RLock()
		entered = true
		r.endRead(true)
	}, func() {
		sim.Await(func() bool { return cancelled })
		r.reader()
	})
}

// barring reads slowly enough to set a bar, if a writer is passive.
func (r *rwRig) barring() {
	for range 4 {
		r.reader()
		sim.Advance(int64(rwlock.Patience))
		r.tryReader()
	}
}

// overtaker returns a thread that starts with the write lock, wakes thread 1 by unlocking it, and then
// reads for as long as it can. Thread 1 need never get a P meanwhile.
func (r *rwRig) overtaker(served *bool) func() {
	r.Lock()
	return func() {
		awaitBlocked(1)
		parked := engine.Parked(&r.core) > 0
		if r.endWrite(true); r.open {
			r.core.OpenShards()
		}
		for reads := 0; parked && !*served && r.ctx.Err() == nil; reads++ {
			require(reads <= 3, "a reader passed a passive writer %d times", reads)
			r.reader()
			sim.Advance(int64(rwlock.Patience))
		}
	}
}

// sprinter is overtaker for a reader whose reads are short at first, so that it seldom looks at the clock.
func (r *rwRig) sprinter(served *bool) func() {
	r.Lock()
	return func() {
		awaitBlocked(1)
		parked := engine.Parked(&r.core) > 0
		r.endWrite(true)
		times(3*rwlock.MostUnlooked, r.reader)()
		for reads := 0; parked && !*served; reads++ {
			require(reads <= rwlock.MostUnlooked+3, "a reader passed a passive writer %d times", reads)
			r.reader()
			sim.Advance(int64(rwlock.Patience))
		}
		r.writer()
	}
}

// heldBy takes a lock before the run starts, as thread 0, and returns a thread that
// releases it once the given threads are blocked.
func (r *rwRig) heldBy(lock func(), end func(bool), threads ...int) func() {
	lock()
	return func() {
		awaitBlocked(threads...)
		end(true)
	}
}

func (r *rwRig) run(threads ...func()) sim.Program {
	return sim.Program{Threads: threads, AtRest: func() { requireNil(r.core.AtRest()) }}
}

func TestCheckRWMutex(t *testing.T) {
	for name, open := range map[string]bool{"central": false, "sharded": true} {
		t.Run(name, func(t *testing.T) { check(t, rwScenarios(open)...) })
	}
}

func rwScenarios(open bool) []scenario {
	with := func(program func(*rwRig) sim.Program) func() sim.Program { return withRW(open, program) }
	return []scenario{
		{"two", 3, with(func(r *rwRig) sim.Program { return r.run(times(2, r.reader), times(2, r.writer)) })},
		{"two-readers", 2, with(func(r *rwRig) sim.Program { return r.run(times(2, r.reader), r.reader, r.writer) })},
		{"two-writers", 2, with(func(r *rwRig) sim.Program { return r.run(r.reader, r.writer, r.writer) })},
		{"four", 1, with(func(r *rwRig) sim.Program {
			return r.run(r.heldBy(r.Lock, r.endWrite, 1, 2, 3), times(2, r.reader), r.reader, r.writer)
		})},
		{"try", 2, with(func(r *rwRig) sim.Program { return r.run(r.tryWriter, r.tryReader, r.writer) })},
		{"unlock-elsewhere", 2, with(func(r *rwRig) sim.Program { return r.run(r.writer, r.heldBy(r.RLock, r.endRead), r.reader) })},
		{"cancel-writer", 2, with(func(r *rwRig) sim.Program {
			release := r.heldBy(r.RLock, r.endRead)
			return r.run(func() { awaitBlocked(1, 2); r.cancel(); release() }, r.contextWriter, r.reader)
		})},
		{"cancelled-writer-frees-readers", 2, with(func(r *rwRig) sim.Program {
			release := r.heldBy(r.RLock, r.endRead)
			return r.run(func() { r.reader(); release() }, r.contextWriter, r.cancel)
		})},
		{"cancelled-writer-frees-every-reader", sampleOnly, with((*rwRig).outlasted)},
		{"cancel-reader", 2, with(func(r *rwRig) sim.Program {
			return r.run(r.heldBy(r.Lock, r.endWrite, 1), r.contextReader, func() { r.cancel(); r.writer() })
		})},
		{"eviction", 2, with(func(r *rwRig) sim.Program { return r.run(r.heldBy(r.Lock, r.endWrite, 1), r.reader, r.core.Evict) })},
		{"recycle-state", 3, with(func(r *rwRig) sim.Program { return recycling(&r.core.State.Raw, r, r.RLocker()) })},
		{"recycle-shard-word", 3, with(func(r *rwRig) sim.Program { return recycling(&r.core.Shard.Raw, r, r.RLocker()) })},
		{"taken-grant", 1, with(func(r *rwRig) sim.Program {
			release := r.heldBy(r.Lock, r.endWrite, 1, 2)
			return r.run(func() { release(); times(2, r.writer)() }, times(2, r.reader), r.contextReader, func() { r.reader(); r.cancel() })
		})},
		{"downgrade", 2, with(func(r *rwRig) sim.Program { return r.run(r.downgrader, r.writer, r.reader) })},
		{"downgrade-to-a-crowd", 1, with(func(r *rwRig) sim.Program { return r.run(r.downgrader, r.reader, r.reader, r.tryWriter) })},
		{"downgrade-and-wait", 1, with(func(r *rwRig) sim.Program {
			entered := false
			return r.run(r.downgradeAndWait(&entered), func() { r.RLock(); entered = true; r.endRead(true) }, r.writer, times(2, r.reader))
		})},
		{"downgrade-among-cancellations", sampleOnly, with(func(r *rwRig) sim.Program {
			entered := false
			return r.run(r.downgradeAndWait(&entered), func() { r.RLock(); entered = true; r.endRead(true) },
				func() { r.contextWriter(); r.writer() }, func() { r.contextReader(); times(2, r.reader)() }, times(2, r.reader), r.cancel)
		})},
		{"bar", 2, with(func(r *rwRig) sim.Program {
			served := false
			return r.run(r.overtaker(&served), func() { r.Lock(); served = true; r.endWrite(true) })
		})},
		{"bar-after-short-reads", sampleOnly, with(func(r *rwRig) sim.Program {
			served := false
			return r.run(r.sprinter(&served), func() { r.Lock(); served = true; r.endWrite(true) })
		})},
		{"bar-before-a-yielding-writer", 1, with(func(r *rwRig) sim.Program {
			return r.run(greedily(&r.core, r.contextWriter), r.barring, r.cancel)
		})},
		{"hint-beside-shards", 2, with(func(r *rwRig) sim.Program { return r.run(r.core.OpenShards, r.core.DropHint, r.writer) })},
		{"hints-at-random", sampleOnly, with(func(r *rwRig) sim.Program {
			open := func() { r.RLock(); r.core.OpenShards(); r.endRead(true); r.reader() }
			return r.run(times(4, open), times(4, open), times(8, r.core.DropHint), times(3, r.writer), times(3, r.tryWriter))
		})},
		{"bar-among-shards-and-yields", sampleOnly, with(func(r *rwRig) sim.Program {
			bar, writer := func() { r.core.OpenShards(); r.barring() }, times(2, greedily(&r.core, r.contextWriter))
			return r.run(writer, writer, times(2, bar), bar, func() { times(3, r.reader)(); r.cancel() }, times(2, r.tryWriter), r.core.DropHint)
		})},
		{"bar-beside-a-watcher", 1, with(func(r *rwRig) sim.Program {
			watcher := greedily(&r.core, r.contextWriter)
			return r.run(r.heldBy(r.Lock, r.endWrite, 1, 2), watcher, watcher, func() { r.writer(); r.barring(); r.cancel() })
		})},
		{"bar-twice", 1, with(func(r *rwRig) sim.Program {
			served, again := false, false
			first := r.overtaker(&served)
			return r.run(func() {
				first()
				sim.Await(func() bool { return served })
				sim.Advance(int64(rwlock.Patience))
				second := r.overtaker(&served)
				served, again = false, true
				second()
			}, func() {
				write := func() { r.Lock(); served = true; r.endWrite(true) }
				write()
				sim.Await(func() bool { return again })
				write()
			})
		})},
		{"bar-and-cancel", 1, with(func(r *rwRig) sim.Program {
			served := false
			return r.run(r.overtaker(&served), func() { served = r.LockContext(r.ctx) == nil; r.endWrite(served) }, r.cancel, r.reader)
		})},
		{"bar-with-every-writer-cancelled", sampleOnly, with(func(r *rwRig) sim.Program {
			release := r.heldBy(r.Lock, r.endWrite, 1, 2, 3)
			return r.run(func() { release(); r.barring() }, r.contextWriter, greedily(&r.core, r.contextWriter), r.contextWriter,
				func() { times(2, r.reader)(); r.cancel() }, r.barring, times(3, r.tryWriter))
		})},
		{"lost-hint", 2, with(func(r *rwRig) sim.Program { return r.run(times(2, r.reader), r.writer, r.core.DropHint) })},
		{"wandering-read-locks", 2, with(func(r *rwRig) sim.Program {
			return r.run(times(2, r.reader), r.heldBy(r.RLock, r.endRead), r.heldBy(r.RLock, r.endRead), r.tryWriter)
		})},
		{"greedy-writers", 1, with(func(r *rwRig) sim.Program {
			writer := times(2, greedily(&r.core, r.writer))
			return r.run(r.heldBy(r.Lock, r.endWrite, 1, 2, 3), writer, writer, r.reader)
		})},
		{"crowd", sampleOnly, with(func(r *rwRig) sim.Program {
			return r.run(times(60, r.reader), times(60, r.reader), times(30, r.contextReader), times(10, r.writer),
				times(10, r.contextWriter), func() { times(10, r.tryWriter)(); r.cancel() })
		})},
	}
}
