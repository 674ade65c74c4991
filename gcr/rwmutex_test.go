//go:build !gcrcheck

package gcr

import (
	"context"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/runtimehooks"
	"github.com/gcrlock/gcrlock/spinpark"
)

// inBothModes runs test with the readers counted in the word, and in cells.
func inBothModes(t *testing.T, test func(*testing.T, *RWMutex)) {
	t.Run("word", func(t *testing.T) { test(t, new(RWMutex)) })
	t.Run("cells", func(t *testing.T) {
		rw := new(RWMutex)
		unseen(rw.core().OpenCells)
		test(t, rw)
	})
}

func TestReadersShareAndAnyoneMayRelease(t *testing.T) {
	setProcs(t, 8)
	inBothModes(t, func(t *testing.T, rw *RWMutex) {
		var wg sync.WaitGroup
		for range 100 {
			wg.Go(rw.RLock)
		}
		wg.Wait()
		if !rw.TryRLock() {
			t.Fatal("TryRLock failed among readers")
		}
		for range 100 {
			wg.Go(rw.RUnlock)
		}
		wg.Wait()
		if rw.TryLock() {
			t.Fatal("TryLock succeeded beside a reader")
		}
		rw.RUnlock()
		if !rw.TryLock() || rw.TryRLock() {
			t.Fatal("want TryLock to succeed, and TryRLock then to fail")
		}
	})
}

func TestWaitingWriterHoldsBackReaders(t *testing.T) {
	inBothModes(t, func(t *testing.T, rw *RWMutex) {
		wrote := false
		var wg sync.WaitGroup
		rw.RLock()
		wg.Go(func() { guarded(rw, func() { wrote = true }) })
		awaitParked(t, rw, 1)
		if rw.TryRLock() {
			t.Error("TryRLock passed a waiting writer")
		}
		wg.Go(func() {
			guarded(rw.RLocker(), func() {
				if !wrote {
					t.Error("a reader passed a waiting writer")
				}
			})
		})
		awaitParked(t, rw, 2)
		rw.RUnlock()
		wg.Wait()
	})
}

// prometheus/prometheus#15242
func TestReadersGetInAtEachGap(t *testing.T) {
	const readers = 200
	var rw RWMutex
	var reads atomic.Int64
	rw.Lock()
	for batch := int64(1); batch <= 5; batch++ {
		for range readers {
			go guarded(rw.RLocker(), func() { reads.Add(1) })
		}
		awaitParked(t, &rw, readers)
		rw.Unlock()
		rw.Lock()
		if reads.Load() != batch*readers {
			t.Fatalf("%d reads after %d gaps", reads.Load(), batch)
		}
	}
}

func TestMixedLoadStarvesNeitherSide(t *testing.T) {
	setProcs(t, 4)
	var rw RWMutex
	var counts [24]atomic.Int64
	a, b := 0, 0
	defer repeat(len(counts), func(me int) {
		if me%6 == 0 {
			guarded(&rw, func() { a++; runtime.Gosched(); b++ })
		} else {
			guarded(rw.RLocker(), func() {
				if a != b {
					t.Error("a reader saw half a write")
				}
			})
		}
		counts[me].Add(1)
	})()
	for i := range counts {
		eventually(t, "every goroutine's progress", func() bool { return counts[i].Load() > 20 })
	}
}

func TestDowngradeLetsReadersInAndNoWriter(t *testing.T) {
	inBothModes(t, func(t *testing.T, rw *RWMutex) {
		var readers, writers sync.WaitGroup
		value := 0
		rw.Lock()
		for range 5 {
			readers.Go(func() {
				guarded(rw.RLocker(), func() {
					if value != 1 {
						t.Errorf("a reader saw %d", value)
					}
				})
			})
		}
		writers.Go(func() { guarded(rw, func() { value = 2 }) })
		awaitParked(t, rw, 6)
		value = 1
		rw.Downgrade()
		readers.Wait()
		if value != 1 || rw.TryLock() {
			t.Error("a writer got in")
		}
		rw.RUnlock()
		writers.Wait()
	})
}

// The first readers to wake come straight back, behind a second writer.
func TestDowngradeLetsEveryBlockedReaderIn(t *testing.T) {
	const readers = 8
	for range 20 {
		var rw RWMutex
		var entered atomic.Int64
		var wg sync.WaitGroup
		rw.Lock()
		wg.Go(func() { touch(&rw) })
		awaitParked(t, &rw, 1)
		for range readers {
			wg.Go(func() {
				guarded(rw.RLocker(), func() { entered.Add(1) })
				for range 1000 {
					touch(rw.RLocker())
				}
			})
		}
		awaitParked(t, &rw, 1+readers)
		rw.Downgrade()
		eventually(t, "every reader", func() bool { return entered.Load() == readers })
		rw.RUnlock()
		wg.Wait()
	}
}

// With one P, the readers that Unlock wakes cannot run until the test blocks.
func TestWokenReadersGetInBeforeTheNextWriter(t *testing.T) {
	setProcs(t, 1)
	inBothModes(t, func(t *testing.T, rw *RWMutex) {
		const readers = 10
		var entered atomic.Int64
		var wg sync.WaitGroup
		rw.Lock()
		for range readers {
			wg.Go(func() { guarded(rw.RLocker(), func() { entered.Add(1) }) })
		}
		awaitParked(t, rw, readers)
		rw.Unlock()
		for range 1000 {
			touch(rw.RLocker())
		}
		rw.Lock()
		if entered.Load() != readers {
			t.Errorf("the next writer got in after %d of %d readers", entered.Load(), readers)
		}
		rw.Unlock()
		wg.Wait()
	})
}

// The readers never stop, so the writer gets in only if it waits for none of them.
func TestReadersThatGiveUpAndRetryDelayNoWriter(t *testing.T) {
	inBothModes(t, func(t *testing.T, rw *RWMutex) {
		var refusals atomic.Int64
		var writer sync.WaitGroup
		rw.RLock()
		writer.Go(rw.Lock)
		awaitParked(t, rw, 1)
		defer repeat(200, func(int) {
			ctx, cancel := context.WithTimeout(t.Context(), 100*time.Microsecond)
			defer cancel()
			if rw.RLockContext(ctx) == nil {
				t.Error("a reader passed a writer")
				rw.RUnlock()
			}
			refusals.Add(1)
		})()
		eventually(t, "refusals", func() bool { return refusals.Load() > 2000 })
		rw.RUnlock()
		writer.Wait()
	})
}

func TestFailingTryLockRefusesNoReader(t *testing.T) {
	setProcs(t, 4)
	inBothModes(t, func(t *testing.T, rw *RWMutex) {
		rw.RLock()
		defer repeat(2, func(int) {
			if rw.TryLock() {
				t.Error("TryLock succeeded beside a reader")
			}
		})()
		for range 100_000 {
			if !rw.TryRLock() {
				t.Fatal("TryRLock failed, though no writer had the lock or waited for it")
			}
			rw.RUnlock()
		}
	})
}

// Every other writer waits for one that has reserved the lock. If it did not run at once, whatever the
// caller wakes next would push it to the back of the run queue, behind readers that never block.
func TestUnlockThatWakesReadersGivesItsPToAWriterWithAReservation(t *testing.T) {
	setProcs(t, 1)
	const tries = 20 // the scheduler may pick the yielding goroutine again, now and then
	ran := 0
	for range tries {
		var rw RWMutex
		var wg sync.WaitGroup
		rw.Lock()
		wg.Go(func() { touch(&rw) })
		wg.Go(func() { touch(rw.RLocker()) })
		awaitParked(t, &rw, 2)
		unseen(func() { rw.core().State.Or(base.Reserved) })
		rw.Unlock()
		unseen(func() {
			if rw.core().Load()&base.Reserved == 0 {
				ran++
			}
		})
		wg.Wait()
	}
	if ran < tries/2 {
		t.Errorf("the writer ran in %d of %d tries", ran, tries)
	}
}

// With one P, a woken writer runs only if the reader lets it, or is preempted after 10 ms.
func TestReadersThatKeepPassingAWokenWriterGiveWay(t *testing.T) {
	if forgetsPs {
		t.Skip("this build spreads one P's reads over many cells")
	}
	setProcs(t, 1)
	const tries, enough = 20, 2000 // which take a millisecond or more
	served := 0
	for range tries {
		var rw RWMutex
		var wrote atomic.Bool
		var wg sync.WaitGroup
		unseen(rw.core().OpenCells)
		rw.Lock()
		wg.Go(func() { guarded(&rw, func() { wrote.Store(true) }) })
		wg.Go(func() { touch(rw.RLocker()) }) // an Unlock that wakes a reader keeps its P
		awaitParked(t, &rw, 2)
		rw.Unlock()
		for range enough {
			var pause spinpark.Spinner
			pause.Delay(500 * time.Nanosecond)
			touch(rw.RLocker())
		}
		if wrote.Load() {
			served++
		}
		wg.Wait()
	}
	if served < tries/2 {
		t.Errorf("the writer got in within %d reads in %d of %d tries", enough, served, tries)
	}
}

// With one P, a reader that Unlock has woken cannot run until the test blocks.
func TestRunningReaderTakesThePermitOfOneThatHasNoP(t *testing.T) {
	if race.Enabled {
		t.Skip("the race detector shuffles the run queue")
	}
	setProcs(t, 1)
	const tries = 20 // the scheduler may run the woken reader early, now and then
	passed := 0
	for range tries {
		var rw RWMutex
		var entered atomic.Bool
		var wg sync.WaitGroup
		rw.Lock()
		wg.Go(func() { guarded(rw.RLocker(), func() { entered.Store(true) }) })
		awaitParked(t, &rw, 1)
		rw.Unlock()
		shut := make(chan struct{})
		wg.Go(func() { close(shut); touch(&rw) }) // a new goroutine runs next, and so does one that it wakes
		<-shut
		guarded(rw.RLocker(), func() {
			if !entered.Load() {
				passed++
			}
		})
		wg.Wait()
	}
	if passed < tries/2 {
		t.Errorf("the running reader went first in %d of %d tries", passed, tries)
	}
}

// authzed/spicedb#1485
func TestGoroutineDumpTellsAReaderFromAWriter(t *testing.T) {
	if !runtimehooks.Linked {
		t.Skip("this build does not park on the runtime's semaphore")
	}
	var rw RWMutex
	var wg sync.WaitGroup
	defer wg.Wait()
	rw.RLock()
	defer rw.RUnlock()
	wg.Go(func() { touch(&rw) })
	awaitParked(t, &rw, 1)
	wg.Go(func() { touch(rw.RLocker()) })
	awaitParked(t, &rw, 2)
	buf := make([]byte, 4<<20)
	labels := map[string]int{}
	for stack := range strings.SplitSeq(string(buf[:runtime.Stack(buf, true)]), "\n\n") {
		if strings.Contains(stack, t.Name()+".func") {
			_, label, _ := strings.Cut(stack, "[")
			label, _, _ = strings.Cut(label, "]")
			labels[label]++
		}
	}
	if labels["sync.RWMutex.Lock"] != 1 || labels["sync.RWMutex.RLock"] != 1 {
		t.Errorf("the goroutines show as %v", labels)
	}
}

func TestUsedRWMutexEqualsANewOneUnlessItsCellsAreOpen(t *testing.T) {
	type table struct {
		mu   RWMutex
		Rows *int
	}
	used := new(table)
	rw := &used.mu
	require := func(equal bool, after string) {
		t.Helper()
		if (*used == table{}) != equal || reflect.DeepEqual(used, new(table)) != equal {
			t.Fatalf("after %s the struct is %+v", after, used)
		}
	}
	rw.SetName("table")
	var wg sync.WaitGroup
	rw.Lock()
	wg.Go(func() { touch(rw.RLocker()) })
	awaitParked(t, rw, 1)
	rw.Downgrade() // which changes the phase
	wg.Wait()
	require(false, "a downgrade")
	rw.RUnlock()
	for unseen(rw.core().Settle); rw.core().UsesCells(); { // the two readers may have met
		unseen(rw.core().Settle)
	}
	require(true, "a wait")

	unseen(rw.core().OpenCells)
	require(false, "the cells have opened")
	for range 100 {
		touch(rw)
	}
	for range 10_000 { // some of which leave a review due
		touch(rw)
		require(true, "writes")
	}
}

// Only some sleepers are timed, and fewer once their waits have been short.
func TestEveryReaderThatSleepsIsCounted(t *testing.T) {
	var rw RWMutex
	rw.SetName("counted")
	want := uint64(0)
	for _, readers := range []int{1, 5, 7, 100, 1, 33} {
		var wg sync.WaitGroup
		rw.Lock()
		for range readers {
			wg.Go(func() { touch(rw.RLocker()) })
		}
		eventually(t, "the readers to be listed", func() bool { return rw.Stats().ReadWaiting == readers })
		rw.Unlock()
		wg.Wait()
		want += uint64(readers)
		if s := rw.Stats(); s.ReadContended != want || s.ReadWaiting != 0 {
			t.Fatalf("after %d waits: %+v", want, s)
		}
	}
}
