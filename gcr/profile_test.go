//go:build !gcrcheck

package gcr

import (
	"bytes"
	"math"
	"runtime"
	"runtime/metrics"
	"runtime/pprof"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/internal/tuning"
	"github.com/gcrlock/gcrlock/runtimehooks"
	"github.com/google/pprof/profile"
)

func profileEverything(t *testing.T) {
	before := runtime.SetMutexProfileFraction(1)
	runtime.SetBlockProfileRate(1)
	t.Cleanup(func() {
		runtime.SetMutexProfileFraction(before)
		runtime.SetBlockProfileRate(0)
	})
}

// delayIn returns the delay so far in a stock profile, on stacks that have a function
// whose name ends as given.
func delayIn(t *testing.T, kind, function string) (delay time.Duration) {
	var buf bytes.Buffer
	if err := pprof.Lookup(kind).WriteTo(&buf, 0); err != nil {
		t.Fatal(err)
	}
	p, err := profile.Parse(&buf)
	if err != nil {
		t.Fatal(err)
	}
	for _, sample := range p.Sample {
		var stack strings.Builder
		for _, location := range sample.Location {
			for _, line := range location.Line {
				stack.WriteString(line.Function.Name + "\n")
			}
		}
		if strings.Contains(stack.String(), function+"\n") {
			delay += time.Duration(sample.Value[1])
		}
	}
	return delay
}

// growth returns a function that says how much delayIn has grown since.
func growth(t *testing.T, kind, function string) func() time.Duration {
	before := delayIn(t, kind, function)
	return func() time.Duration { return delayIn(t, kind, function) - before }
}

func waitMetric() float64 {
	sample := []metrics.Sample{{Name: "/sync/mutex/wait/total:seconds"}}
	metrics.Read(sample)
	return sample[0].Value.Float64()
}

func slowHolder(l sync.Locker, hold func()) { guarded(l, hold) }

func timedWaiter(l sync.Locker, waited *atomic.Int64) {
	start := time.Now()
	l.Lock()
	waited.Add(int64(time.Since(start)))
	l.Unlock()
}

// golang/go#61015
func TestProfilesBlameTheHolder(t *testing.T) {
	profileEverything(t)
	eachLock(t, func(t *testing.T, l testLock) { testBlame(t, l, l, l) })
	var asked atomic.Int64
	spread := Wrap(new(sync.Mutex), NUMA(), onMachine(&tuning.Machine{
		Nodes: []int{0, 1, 2}, CurrentNode: func() int { return int(asked.Add(1) % 3) },
	}))
	t.Run("three nodes", func(t *testing.T) { testBlame(t, spread, spread, spread) })
	var rw RWMutex
	t.Run("readers wait", func(t *testing.T) { testBlame(t, &rw, &rw, rw.RLocker()) })
}

func testBlame(t *testing.T, l, holders, waiters sync.Locker) {
	blamed, others := growth(t, "mutex", "slowHolder"), growth(t, "mutex", "timedWaiter")
	blocked, metric := growth(t, "block", "timedWaiter"), waitMetric()
	var waited atomic.Int64
	var wg sync.WaitGroup
	slowHolder(holders, func() {
		for range 100 {
			wg.Go(func() { timedWaiter(waiters, &waited) })
		}
		eventually(t, "a queue", func() bool { return parkedOn(l) >= 90 })
		time.Sleep(300 * time.Millisecond) // long enough that a busy machine's delays are small beside it
	})
	wg.Wait()
	timed, total := time.Duration(waited.Load()), blamed()+others()
	if runtimehooks.Linked && blamed() < total*9/10 {
		t.Errorf("the holder got %v of %v", blamed(), total)
	}
	requireNear(t, "mutex profile", total, timed)
	requireNear(t, "block profile", blocked(), timed)
	if waitMetric() <= metric {
		t.Error("the wait metric did not grow")
	}
}

func near(got, timed time.Duration) bool { return math.Abs(float64(got-timed)) <= 0.2*float64(timed) }

func requireNear(t *testing.T, what string, got, timed time.Duration) {
	t.Helper()
	if !near(got, timed) {
		t.Errorf("the %s has %v of delay, and the waiters timed %v", what, got, timed)
	}
}

// The waiters also time what they spend in run queues, which no lock profile shows. That is
// large only while the machine is busy, so one true measurement in several is enough.
func TestProfiledDelayIsTrueUnderSaturation(t *testing.T) {
	profileEverything(t)
	eachLock(t, func(t *testing.T, l testLock) {
		profiled, timed := saturate(t, l)
		for tries := 1; tries < 10 && !near(profiled, timed); tries++ {
			profiled, timed = saturate(t, l)
		}
		requireNear(t, "mutex profile", profiled, timed)
	})
}

func saturate(t *testing.T, l testLock) (profiled, timed time.Duration) {
	byWaiters, byHolder, before := growth(t, "mutex", "timedWaiter"), growth(t, "mutex", "slowHolder"), l.Stats().Passivations
	var waited atomic.Int64
	var stop func()
	slowHolder(l, func() {
		stop = repeat(200, func(int) { timedWaiter(l, &waited) })
		eventually(t, "a queue", func() bool { return parkedOn(l) >= 190 })
	})
	eventually(t, "many rounds", func() bool { return l.Stats().Passivations > before+5000 })
	stop()
	return byWaiters() + byHolder(), time.Duration(waited.Load())
}
