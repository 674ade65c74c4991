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
}

// withRW starts from a lock that is one overlap short of using cells, or that uses them.
func withRW(open bool, program func(*rwRig) sim.Program) func() sim.Program {
	return func() sim.Program {
		r := new(rwRig)
		engine.Prepare(r.core())
		r.ctx, r.cancel = cancelStep()
		r.core().Prepare()
		if open {
			r.core().OpenCells()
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

// downgradeAndWait returns a thread that starts with the write lock, and downgrades it once the
// others are parked. It keeps its read lock until thread 1 has got in.
func (r *rwRig) downgradeAndWait(entered *bool) func() {
	r.Lock()
	return func() {
		sim.Sleep(0)
		r.Downgrade()
		sim.Await(func() bool { return *entered })
		r.endRead(true)
	}
}

// outlasted has thread 1 wait for thread 0's read lock, and hold back thread 2. It is cancelled
// and tries again, but thread 2 must get in while thread 0 still reads.
func (r *rwRig) outlasted() sim.Program {
	entered, cancelled := false, false
	r.RLock()
	return r.run(func() {
		sim.Await(func() bool { return sim.Blocked(2) && r.core().HoldsBack() })
		r.cancel()
		sim.Await(func() bool { return entered })
		r.endRead(true)
	}, func() {
		r.contextWriter()
		cancelled = true
		r.writer()
	}, func() {
		sim.Await(func() bool { return r.core().IsShut() })
		r.RLock()
		entered = true
		r.endRead(true)
	}, func() {
		sim.Await(func() bool { return cancelled })
		r.reader()
	})
}

// outlastedTwice has two writers in turn wait for thread 0's read lock, hold back a reader and give up. A third then
// comes, and so does a reader that would take a permit. The first two readers must get in while thread 0 still reads.
func (r *rwRig) outlastedTwice() sim.Program {
	entered, gaveUp := 0, 0
	first, cancelFirst := cancelStep()
	second, cancelSecond := cancelStep()
	heldBackBy := func(writer int) func() {
		return func() {
			sim.Await(func() bool { return gaveUp == writer && r.core().IsShut() })
			r.RLock()
			entered++
			r.endRead(true)
		}
	}
	r.RLock()
	return r.run(func() {
		for writer, cancel := range []func(){cancelFirst, cancelSecond} {
			sim.Await(func() bool { return gaveUp == writer && r.core().HoldsBack() })
			cancel()
		}
		sim.Await(func() bool { return entered == 2 })
		r.endRead(true)
	}, func() {
		for _, ctx := range []context.Context{first, second} {
			require(r.LockContext(ctx) != nil, "a writer got in beside a reader")
			gaveUp++
		}
		r.writer()
	}, heldBackBy(0), heldBackBy(1), func() {
		sim.Await(func() bool { return gaveUp == 2 && (entered == 2 || r.core().IsShut()) })
		r.reader()
	})
}

// opener opens the cells as a reader does, while it holds a read lock.
func (r *rwRig) opener() {
	r.RLock()
	r.core().OpenCells()
	r.endRead(true)
}

// closer closes them in the same way.
func (r *rwRig) closer() {
	r.RLock()
	r.core().SpendCredit()
	r.core().Settle()
	r.endRead(true)
}

// closingWriter closes them by a write.
func (r *rwRig) closingWriter() {
	r.core().SpendCredit()
	r.writer()
}

// retrying returns a thread that calls wait with a context that the second thread cancels, and then
// again with one that never ends.
func retrying(wait func(context.Context) error, end func(bool)) (thread, cancel func()) {
	first, cancel := cancelStep()
	return func() {
		end(wait(first) == nil)
		second, _ := cancelStep()
		end(wait(second) == nil)
	}, cancel
}

// getsInAtTheGap has thread 0 end a write once thread 1 is shut out, though that may not be asleep yet, and then write
// again. Thread 1 must have read by then. If firm is set, that holds however often thread 2 tries to take its
// permit. If cancelled is set, writes that give up come in between.
func (r *rwRig) getsInAtTheGap(firm, cancelled bool) sim.Program {
	unlocked, read := false, false
	await := func(cond func() bool) { sim.Await(func() bool { return read || unlocked && cond() }) }
	r.Lock()
	threads := []func(){func() {
		sim.Await(r.core().HoldsBack)
		r.Unlock()
		unlocked = true
		if cancelled {
			r.contextWriter()
		}
		r.Lock()
		require(read, "a reader that was shut out missed the gap between two writes")
		r.endWrite(true)
	}, func() {
		r.RLock()
		read = true
		r.endRead(true)
	}}
	if firm {
		r.core().PrepareFirm()
		threads = append(threads, times(2, func() { await(r.core().IsShut); r.reader() }))
	}
	if cancelled {
		threads = append(threads, func() { await(r.core().HoldsBack); r.cancel() })
	}
	return r.run(threads...)
}

// robbed has thread 1 sleep once, while thread 0 keeps writing and threads 2 and 3 keep coming to take its permit.
func (r *rwRig) robbed() sim.Program {
	read, asleep := false, false
	r.Lock()
	robber := func() {
		for sim.Await(func() bool { return asleep }); !read; sim.Await(func() bool { return read || r.core().IsShut() }) {
			r.reader()
		}
	}
	return r.run(func() {
		sim.Await(r.core().HoldsBack)
		asleep = true
		for passed := 0; !read; passed++ {
			require(passed < rwlock.MostPassed(), "%d writes have passed one reader", passed)
			r.endWrite(true)
			r.Lock()
		}
		r.endWrite(true)
	}, func() {
		r.RLock()
		read = true
		r.endRead(true)
	}, robber, robber)
}

// recycledByTheLast has a writer wake two readers. The reader that unlocks last overwrites the lock,
// even though the writer may still be inside Unlock.
func (r *rwRig) recycledByTheLast() sim.Program {
	const garbage = ^uint64(0)
	left := 2
	reader := func() {
		r.reader()
		left--
		if left == 0 {
			r.core().State.Raw = garbage
		}
	}
	return sim.Program{
		Threads: []func(){r.heldBy(r.Lock, r.endWrite, 1, 2), reader, reader},
		AtRest:  func() { require(r.core().State.Raw == garbage, "the recycled word became %#x", r.core().State.Raw) },
	}
}

// recycledAfterACancel has a writer wake one reader while another gives up. Whichever of those two ends last overwrites the lock.
func (r *rwRig) recycledAfterACancel() sim.Program {
	const garbage = ^uint64(0)
	left := 2
	then := func(read func()) func() {
		return func() {
			read()
			left--
			if left == 0 {
				r.core().State.Raw = garbage
			}
		}
	}
	release := r.heldBy(r.Lock, r.endWrite)
	return sim.Program{
		Threads: []func(){func() { sim.Sleep(0); r.cancel(); release() }, then(r.reader), then(r.contextReader)},
		AtRest: func() {
			require(left == 0 && r.core().State.Raw == garbage, "the recycled word became %#x", r.core().State.Raw)
		},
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
	return sim.Program{Threads: threads, AtRest: func() { requireNil(r.core().AtRest()) }}
}

func TestCheckRWMutex(t *testing.T) {
	for name, open := range map[string]bool{"word": false, "cells": true} {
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
		{"two-cancelled-writers-free-every-reader", sampleOnly, with((*rwRig).outlastedTwice)},
		{"cancel-reader", 2, with(func(r *rwRig) sim.Program {
			return r.run(r.heldBy(r.Lock, r.endWrite, 1), r.contextReader, func() { r.cancel(); r.writer() })
		})},
		{"eviction", 2, with(func(r *rwRig) sim.Program {
			return r.run(r.heldBy(r.Lock, r.endWrite, 1), r.reader, func() { engine.Evict(r.core()) })
		})},
		{"recycle-state", 3, with(func(r *rwRig) sim.Program { return recycling(&r.core().State.Raw, r, r.RLocker()) })},
		{"readers-between-writes", 1, with(func(r *rwRig) sim.Program {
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
		{"gets-in-at-the-gap", 3, with(func(r *rwRig) sim.Program { return r.getsInAtTheGap(false, false) })},
		{"firm-gap", 2, with(func(r *rwRig) sim.Program { return r.getsInAtTheGap(true, false) })},
		{"firm-gap-past-a-cancelled-writer", 1, with(func(r *rwRig) sim.Program { return r.getsInAtTheGap(true, true) })},
		{"robbed", sampleOnly, with((*rwRig).robbed)},
		{"more-sleepers-than-the-word-counts", sampleOnly, with(func(r *rwRig) sim.Program {
			return r.run(r.heldBy(r.Lock, r.endWrite, 1, 2, 3, 4, 5, 6), r.reader, r.reader, r.reader, r.reader, r.reader, times(3, r.reader), r.writer)
		})},
		{"sleepers-and-listed-readers", 1, with(func(r *rwRig) sim.Program {
			return r.run(r.heldBy(r.Lock, r.endWrite, 1, 2), r.reader, r.contextReader, func() { r.cancel(); r.writer() })
		})},
		{"recycle-after-a-cancelled-reader", 2, with((*rwRig).recycledAfterACancel)},
		{"reader-retries", 2, with(func(r *rwRig) sim.Program {
			reader, cancel := retrying(r.RLockContext, r.endRead)
			return r.run(times(2, r.writer), reader, cancel)
		})},
		{"writer-retries", 2, with(func(r *rwRig) sim.Program {
			writer, cancel := retrying(r.LockContext, r.endWrite)
			return r.run(times(2, r.reader), writer, cancel)
		})},
		{"both-retry", 1, with(func(r *rwRig) sim.Program {
			reader, cancelReader := retrying(r.RLockContext, r.endRead)
			writer, cancelWriter := retrying(r.LockContext, r.endWrite)
			release := r.heldBy(r.RLock, r.endRead, 1, 2)
			return r.run(release, writer, reader, func() { awaitBlocked(1, 2); cancelReader(); cancelWriter() })
		})},
		{"opening", 2, with(func(r *rwRig) sim.Program { return r.run(r.opener, times(2, r.reader), r.writer) })},
		{"closing-by-a-reader", 2, with(func(r *rwRig) sim.Program { return r.run(r.closer, times(2, r.reader), r.writer) })},
		{"closing-by-a-writer", 2, with(func(r *rwRig) sim.Program { return r.run(r.closingWriter, times(2, r.reader), r.reader) })},
		{"closing-and-opening-again", 3, with(func(r *rwRig) sim.Program {
			return r.run(func() { r.closingWriter(); r.opener(); r.writer() }, r.reader)
		})},
		{"count-moves-during-a-search", 3, with(func(r *rwRig) sim.Program {
			first, second := false, false
			after := func(done *bool) { sim.Await(func() bool { return *done }) }
			return r.run(
				func() { after(&first); r.RLock(); second = true },
				func() { r.RLock(); first = true; after(&second); r.RUnlock() },
				func() { after(&first); r.RUnlock() })
		})},
		{"holds-followed", 1, followed(with(func(r *rwRig) sim.Program {
			return r.run(times(2, r.writer), r.reader, r.downgrader, func() { r.tryWriter(); rwlock.Nudge(r.core().Meter()) })
		}))},
		{"holds-followed-and-cancelled", sampleOnly, followed(with(func(r *rwRig) sim.Program {
			return r.run(times(4, r.writer), times(4, r.reader), times(4, r.contextWriter), times(4, r.contextReader), func() { times(3, r.reader)(); r.cancel() })
		}))},
		{"holds-followed-recycle", 2, followed(with(func(r *rwRig) sim.Program { return recycling(&r.core().State.Raw, r, r.RLocker()) }))},
		{"wrong-hint", 2, with(func(r *rwRig) sim.Program {
			return r.run(times(2, r.reader), r.writer, func() { sim.Point(); r.core().FlipHint() })
		})},
		{"switched", 2, with(func(r *rwRig) sim.Program {
			return r.run(func() { r.opener(); r.reader() }, greedily(r.core(), r.writer), switchOff)
		})},
		{"cells-at-random", sampleOnly, with(func(r *rwRig) sim.Program {
			return r.run(times(6, r.opener), times(4, r.closer), times(8, r.reader), times(8, r.reader), times(8, r.tryReader),
				times(3, r.closingWriter), times(3, r.writer), times(3, r.tryWriter), r.heldBy(r.RLock, r.endRead, 1, 2),
				times(2, func() { awaitBlocked(1, 2); r.core().FlipHint() }))
		})},
		{"recycle-after-a-crowd", 2, with(func(r *rwRig) sim.Program { return r.recycledByTheLast() })},
		{"wandering-read-locks", 2, with(func(r *rwRig) sim.Program {
			return r.run(times(2, r.reader), r.heldBy(r.RLock, r.endRead), r.heldBy(r.RLock, r.endRead), r.tryWriter)
		})},
		{"greedy-writers", 1, with(func(r *rwRig) sim.Program {
			writer := times(2, greedily(r.core(), r.writer))
			return r.run(r.heldBy(r.Lock, r.endWrite, 1, 2, 3), writer, writer, r.reader)
		})},
		{"crowd", sampleOnly, with(func(r *rwRig) sim.Program {
			return r.run(times(60, r.reader), times(60, r.reader), times(30, r.contextReader), times(10, r.writer),
				times(10, r.contextWriter), func() { times(10, r.tryWriter)(); r.cancel() })
		})},
	}
}
