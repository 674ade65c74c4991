//go:build gcrcheck

package gcr

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/internal/sim"
	"github.com/gcrlock/gcrlock/internal/tuning"
)

// A habit is how a thread uses a lock.
type habit struct{ greedy, cancellable, slow bool }

func habitOf(bits int) habit { return habit{bits&1 != 0, bits&2 != 0, bits&4 != 0} }

func (h habit) String() string {
	pick := func(on bool, yes, no string) string { return map[bool]string{true: yes, false: no}[on] }
	return pick(h.greedy, "greedy", "visitor") + pick(h.cancellable, "-cancellable", "-patient") + pick(h.slow, "-slow", "-quick")
}

// A fifoLock is an inner lock that starves nobody.
type fifoLock struct{ next, serving int }

func (l *fifoLock) Lock() {
	mine := l.next
	l.next++
	sim.Await(func() bool { return l.serving == mine })
}

func (l *fifoLock) Unlock() { l.serving++ }

// bypassThreads is one thread with a habit, and the rest with another.
const bypassThreads = 5

// A bypass is the most times that one call of Lock may be passed.
type bypass struct {
	slow   int // by holds of 2 ms, in which every other thread runs until it blocks
	parked int // by any, while it is blocked
}

// bypassing has threads use a lock until either limit could have been passed twice over.
func bypassing(l sync.Locker, core engine.Lock, one, rest habit, limit bypass) sim.Program {
	ctx, cancel := context.WithCancel(context.Background())
	var total bypass
	var passed [bypassThreads]bypass
	use := func(me int, h habit) {
		passed[me] = bypass{}
		if c, ok := l.(interface{ LockContext(context.Context) error }); ok && h.cancellable {
			requireNil(c.LockContext(ctx))
		} else {
			l.Lock()
		}
		require(passed[me].slow <= limit.slow && passed[me].parked <= limit.parked, "thread %d was passed %+v times", me, passed[me])
		total.parked++
		for other := range passed {
			if sim.Blocked(other) {
				passed[other].parked++
			}
			if h.slow {
				passed[other].slow++
			}
		}
		if h.slow {
			total.slow++
			sim.Sleep(int64(2 * time.Millisecond))
		} else if total.parked%3 == 0 {
			sim.Yield() // so that the others find the lock held, and nobody goes unrun for long
		}
		l.Unlock()
	}
	p := sim.Program{AtRest: cancel}
	for me := range bypassThreads {
		h := map[bool]habit{true: one, false: rest}[me == 0]
		step := func() { use(me, h) }
		if h.greedy {
			step = greedily(core, step)
		}
		p.Threads = append(p.Threads, func() {
			for total.slow < 2*limit.slow && total.parked < 2*limit.parked {
				step()
			}
		})
	}
	return p
}

func wrappedFIFO(opts ...Option) func() (sync.Locker, engine.Lock) {
	return func() (sync.Locker, engine.Lock) {
		l := Wrap(new(fifoLock), append(opts, func(c *tuning.Config) error { c.AlwaysOn = true; return nil })...)
		return l, &l.core
	}
}

// TestCheckBypass tries every pair of habits on every kind of lock, with the mutex profile on and off.
func TestCheckBypass(t *testing.T) {
	const n = bypassThreads
	defer runtime.SetMutexProfileFraction(runtime.SetMutexProfileFraction(0))
	for _, kind := range []struct {
		name        string
		cancellable bool
		make        func() (sync.Locker, engine.Lock)
	}{
		{"mutex", true, func() (sync.Locker, engine.Lock) { m := new(Mutex); return m, m.core() }},
		{"rwmutex", true, func() (sync.Locker, engine.Lock) { rw := new(RWMutex); return rw, rw.core() }},
		{"wrap", false, wrappedFIFO()},
		{"thresholds", false, wrappedFIFO(Thresholds(1, 0))},
		{"numa", false, wrappedFIFO(Thresholds(1, 0), TurnAcquisitions(1), lopsided)},
	} {
		for _, m := range []namedMachine{
			{"one-p", machine(1, 20*time.Microsecond)},
			{"four-p", machine(4, 20*time.Microsecond)},
			{"one-p-ill-advised", illAdvised(machine(1, 20*time.Microsecond))},
			{"four-p-ill-advised", illAdvised(machine(4, 20*time.Microsecond))},
		} {
			limit := bypass{slow: 5 * n, parked: 40 * n}
			if m.Advice != nil {
				limit = bypass{slow: 2 * n * n, parked: 16 * n * n}
			}
			for mix := range 1 << 7 {
				one, rest, profile := habitOf(mix), habitOf(mix>>3), mix>>6
				if !kind.cancellable && (one.cancellable || rest.cancellable) {
					continue
				}
				t.Run(fmt.Sprintf("%s/%s/%v/among-%v/profile=%d", kind.name, m.name, one, rest, profile), func(t *testing.T) {
					runtime.SetMutexProfileFraction(profile)
					s := scenario{kind.name, sampleOnly, func() sim.Program {
						l, core := kind.make()
						engine.Prepare(core)
						return bypassing(l, core, one, rest, limit)
					}}
					s.check(t, m.Machine, uint64(mix)<<32, *samples/200)
				})
			}
		}
	}
}
