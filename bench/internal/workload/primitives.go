package workload

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/gcrlock/gcrlock/asm"
	"github.com/gcrlock/gcrlock/runtimehooks"
)

// Primitives are what the model knows of a machine, besides the price of moving a cache
// line. None involves a lock. All are in nanoseconds.
type Primitives struct {
	Atomic float64 // an operation on a line that the CPU has
	Clock  float64 // a reading
	Pause  float64 // a spin hint
	Switch float64 // parking a goroutine and running one that was woken, on one P
	Signal float64 // what waking an idle thread costs the waker
	Wake   float64 // the time until that thread runs
	Loop   float64 // what a round of the Timed workload adds to two such operations
}

const primitivesFormat = "atomic=%g clock=%g pause=%g switch=%g signal=%g wake=%g loop=%g"

func (p Primitives) String() string {
	return fmt.Sprintf(primitivesFormat, p.Atomic, p.Clock, p.Pause, p.Switch, p.Signal, p.Wake, p.Loop)
}

// ParsePrimitives reads what String wrote.
func ParsePrimitives(text string) (p Primitives, err error) {
	_, err = fmt.Sscanf(text, primitivesFormat, &p.Atomic, &p.Clock, &p.Pause, &p.Switch, &p.Signal, &p.Wake, &p.Loop)
	if all := []float64{p.Atomic, p.Clock, p.Pause, p.Switch, p.Signal, p.Wake, p.Loop}; err != nil || !(slices.Min(all) >= 0.1 && slices.Max(all) < 1e9) {
		return p, fmt.Errorf("primitives %q: need seven positive times, as bench saves them", text)
	}
	return p, nil
}

// MeasurePrimitives takes some tens of milliseconds.
func MeasurePrimitives() Primitives {
	word := isolated[atomic.Uint64]()
	p := Primitives{
		Atomic: each(func(n int) {
			for range n {
				word.Add(1)
			}
		}),
		Clock:  each(repeat(func() { runtimehooks.Nanotime() })),
		Pause:  each(repeat(asm.Pause)),
		Switch: each(switches),
	}
	p.Loop = max(math.Round(10*(each(emptyLoop)-2*p.Atomic))/10, 0.1)
	p.Signal, p.Wake = wakeUps()
	return p
}

// each returns the time of one of the n things that do does. It takes the best of several
// tries, as Calibrate does.
func each(do func(n int)) float64 {
	const n = 2000
	times := make([]time.Duration, 25)
	for i := range times {
		start := time.Now()
		do(n)
		times[i] = time.Since(start)
	}
	return float64(max(slices.Min(times)*10/n, 1)) / 10
}

func median(times []time.Duration) time.Duration {
	slices.Sort(times)
	return times[len(times)/2]
}

func repeat(f func()) func(int) {
	return func(n int) {
		for range n {
			f()
		}
	}
}

func switches(n int) {
	var there, back runtimehooks.Sema
	go repeat(func() { there.Acquire(false); back.Release() })(n / 2)
	repeat(func() { there.Release(); back.Acquire(false) })(n / 2)
}

// A twoAtomics excludes nobody.
type twoAtomics struct{ atomic.Uint64 }

func (a *twoAtomics) Lock()   { a.Add(1) }
func (a *twoAtomics) Unlock() { a.Add(1) }

func emptyLoop(n int) {
	r := newRun(Spec{Workload: Timed, Goroutines: 1})
	r.setUpSections(new(twoAtomics), false)
	for w := &r.workers[0]; w.ops < int64(n); w.ops++ {
		r.op(w)
		w.work(r.outside)
	}
}

// wakeUps starts two goroutines while the other Ps are asleep. The second pushes the
// first into the run queue, where the thread that wakes takes it at once.
func wakeUps() (signal, wake float64) {
	var signals, wakes []time.Duration
	for range 31 {
		for start := time.Now(); time.Since(start) < 300*time.Microsecond; {
		}
		var ran atomic.Int64
		start := time.Now()
		go func() { ran.Store(int64(time.Since(start)) + 1) }()
		signals = append(signals, time.Since(start))
		go func() {}()
		for ran.Load() == 0 && time.Since(start) < time.Millisecond {
		}
		for ran.Load() == 0 {
			runtime.Gosched()
		}
		wakes = append(wakes, time.Duration(ran.Load()))
	}
	return float64(max(median(signals), 1)), float64(median(wakes))
}
