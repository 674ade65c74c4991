//go:build !gcrcheck

package gcr

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strconv"
	"sync"
	"testing"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/runtimehooks"
)

// requireLent waits until at most n records are on loan, beyond those of other tests.
func requireLent(t *testing.T) (atMost func(n int)) {
	runtime.GC()
	lent()
	before := lent()
	return func(n int) {
		t.Helper()
		eventually(t, "records to come back", func() bool {
			runtime.GC()
			return lent() <= before+n
		})
	}
}

func heapInUse() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

// contender returns a function that makes one goroutine park on a lock. It needs one P.
func contender(t *testing.T) func(*Mutex) {
	next, done := make(chan *Mutex), make(chan struct{})
	t.Cleanup(func() { close(next) })
	go func() {
		for m := range next {
			touch(m)
			done <- struct{}{}
		}
	}()
	return func(m *Mutex) {
		m.Lock()
		for next <- m; m.core().Load()&base.Wanted == 0; {
			runtime.Gosched()
		}
		m.Unlock()
		<-done
	}
}

func TestShortLivedLocksBesideNamedAndStalledOnes(t *testing.T) {
	shortLived := 300_000
	if race.Enabled || testing.Short() {
		shortLived = 10_000
	}
	setProcs(t, 1)
	var wg sync.WaitGroup
	neighbours := make([]Mutex, 1000)
	for i := range neighbours {
		m := &neighbours[i]
		m.Lock()
		if i%2 == 0 {
			m.SetName("shard")
		} else {
			wg.Go(func() { touch(m) })
		}
	}
	runtime.Gosched()
	contend, before := contender(t), heapInUse()
	locks := make([]Mutex, shortLived) // each at an address of its own
	for i := range locks {
		contend(&locks[i])
	}
	if grown := int64(heapInUse() - before); grown > 3<<20 {
		t.Errorf("the heap grew by %d bytes", grown)
	}
	for i := range neighbours {
		if m := &neighbours[i]; i%2 == 0 && m.Stats().Name != "shard" {
			t.Fatal("a lock lost its name")
		}
		neighbours[i].Unlock()
	}
	wg.Wait()
}

// A program may have a lock in each connection.
func TestFirstWaitOnALockReusesAnothersRecord(t *testing.T) {
	if race.Enabled || !runtimehooks.Linked {
		t.Skip("this build allocates in order to park")
	}
	setProcs(t, 1)
	defer debug.SetGCPercent(debug.SetGCPercent(-1)) // a collection frees the spare records
	contend, locks := contender(t), make([]Mutex, 20_000)
	each := func(locks []Mutex) func() {
		return func() {
			for i := range locks {
				contend(&locks[i])
			}
		}
	}
	warmUp, rest := locks[:len(locks)/2], locks[len(locks)/2:]
	each(warmUp)()
	if n := allocationsOf(each(rest)); n > uint64(len(rest)/20) {
		t.Errorf("%d allocations for %d locks", n, len(rest))
	}
	for i := len(locks) - 100; i < len(locks); i++ {
		if s := locks[i].Stats(); s.Contended != 1 || s.Passivations != 1 || s.PeakPassive != 1 || s.Site == "" {
			t.Fatalf("after one wait: %+v", s)
		}
	}
}

func TestRecordsComeBackAfterABurst(t *testing.T) {
	atMost := requireLent(t)
	locks := make([]Mutex, 3000)
	var wg sync.WaitGroup
	for i := range locks {
		locks[i].Lock()
		wg.Go(func() { touch(&locks[i]) })
	}
	for i := range locks {
		eventually(t, "a waiter", func() bool { return parkedOn(&locks[i]) == 1 })
	}
	for i := range locks {
		locks[i].Unlock()
	}
	wg.Wait()
	atMost(0)
	runtime.KeepAlive(locks)
}

// An allocation can make the caller help the garbage collector, for milliseconds.
func TestFreeLockNeverAllocates(t *testing.T) {
	if race.Enabled {
		t.Skip("the race detector's build allocates by itself")
	}
	defer figures.SetWaitRate(figures.WaitRate())
	figures.SetWaitRate(1)
	eachLock(t, func(t *testing.T, l testLock) {
		ways := map[string]func(){"Lock": l.Lock}
		if c, ok := l.(contextLock); ok {
			ctx := context.Context(doneForbidden{t.Context(), t})
			ways["LockContext"] = func() { _ = c.LockContext(ctx) }

			var wg sync.WaitGroup // one wait sets the lock's meter running
			l.Lock()
			wg.Go(func() { touch(l) })
			awaitParked(t, l, 1)
			l.Unlock()
			wg.Wait()
		}
		for name, lock := range ways {
			least := uint64(math.MaxUint64) // of several tries, since the runtime allocates now and then
			for try := 0; try < 20 && least > 0; try++ {
				lent() // two sweeps take the record away
				lent()
				least = min(least, allocationsOf(func() {
					for range 2 * advice.MostStride {
						lock()
						l.Unlock()
					}
				}))
			}
			if least != 0 {
				t.Errorf("%s: %d allocations in %d calls", name, least, 2*advice.MostStride)
			}
		}
	})
}

// Open cells send every writer down the slow path.
func TestFreeLockWithCellsBorrowsNoRecord(t *testing.T) {
	rw := new(RWMutex)
	ctx := doneForbidden{t.Context(), t}
	for _, lock := range []func(){rw.Lock, func() { _ = rw.LockContext(ctx) }} {
		for range 1000 {
			unseen(rw.core().OpenCells)
			lock()
			rw.Unlock()
		}
	}
	if rw.core().Meter().Running() {
		t.Error("the lock was given a record")
	}
}

func allocationsOf(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.Mallocs - before.Mallocs
}

// doneForbidden fails a test that asks for its Done channel, which most contexts must allocate.
type doneForbidden struct {
	context.Context
	t *testing.T
}

func (c doneForbidden) Done() <-chan struct{} {
	c.t.Error("Done was called")
	return nil
}

func init() {
	for name, l := range map[string]interface {
		sync.Locker
		RLock()
	}{"sync": new(sync.RWMutex), "gcr": new(RWMutex)} {
		children["park readers on "+name] = func() {
			const readers = 5000
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			l.Lock()
			for range readers {
				go l.RLock()
			}
			for blockedGoroutines() < readers {
				runtime.Gosched()
			}
			runtime.ReadMemStats(&after)
			fmt.Print((after.StackInuse - before.StackInuse) / readers)
		}
	}
}

func blockedGoroutines() int {
	sample := []metrics.Sample{{Name: "/sched/goroutines/waiting:goroutines"}}
	metrics.Read(sample)
	return int(sample[0].Value.Uint64())
}

func TestParkedReaderNeedsNoMoreStackThanOnSync(t *testing.T) {
	if race.Enabled || !runtimehooks.Linked {
		t.Skip("this build has larger frames")
	}
	stackOf := func(name string) int {
		out, err := runChild(t, "park readers on "+name, "GOGC=off")
		bytes, _ := strconv.Atoi(out)
		if err != nil || bytes == 0 {
			t.Fatalf("%v\n%s", err, out)
		}
		return bytes
	}
	if ours, theirs := stackOf("gcr"), stackOf("sync"); ours > theirs+theirs/4 { // a stack that grows doubles
		t.Errorf("a parked reader has %d bytes of stack, and on sync %d", ours, theirs)
	}
}
