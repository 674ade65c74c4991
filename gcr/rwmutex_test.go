//go:build !gcrcheck

package gcr

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gcrlock/gcrlock/internal/race"
)

// inBothModes runs test with the readers counted in the word, and in shards.
func inBothModes(t *testing.T, test func(*testing.T, *RWMutex)) {
	t.Run("central", func(t *testing.T) { test(t, new(RWMutex)) })
	t.Run("sharded", func(t *testing.T) {
		rw := new(RWMutex)
		unseen(rw.core.OpenShards)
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
		if wg.Wait(); !rw.TryRLock() {
			t.Fatal("TryRLock failed among readers")
		}
		for range 100 {
			wg.Go(rw.RUnlock)
		}
		if wg.Wait(); rw.TryLock() {
			t.Fatal("TryLock succeeded beside a reader")
		}
		if rw.RUnlock(); !rw.TryLock() || rw.TryRLock() {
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
		if rw.Lock(); reads.Load() != batch*readers {
			t.Fatalf("%d reads after %d gaps", reads.Load(), batch)
		}
	}
}

// golang/go#17973
func TestOverlappingReadersShardUntilAWrite(t *testing.T) {
	setProcs(t, 4)
	var rw RWMutex
	for range 1000 {
		touch(rw.RLocker())
	}
	if rw.core.Sharded() {
		t.Fatal("a lone reader opened the shards")
	}
	rw.RLock()
	stop := repeat(4, func(int) { touch(rw.RLocker()) })
	eventually(t, "shards", rw.core.Sharded)
	stop()
	rw.RUnlock()
	rw.RLock() // which also restores the hint, if another lock had dropped it
	before := rw.core.State.Load()
	if rw.RLock(); rw.core.State.Load() != before {
		t.Errorf("a reader changed the shared word from %#x to %#x", before, rw.core.State.Load())
	}
	rw.RUnlock()
	rw.RUnlock()
	if touch(&rw); rw.core.Sharded() {
		t.Error("still sharded after a write")
	}
}

func TestUnlockingOnAnotherPKeepsTheShards(t *testing.T) {
	setProcs(t, 8)
	var rw RWMutex
	unseen(rw.core.OpenShards)
	locked := make(chan struct{}, 8)
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for range 2000 {
				rw.RLock()
				locked <- struct{}{}
			}
		})
		wg.Go(func() {
			for range 2000 {
				<-locked
				rw.RUnlock()
			}
		})
	}
	if wg.Wait(); !rw.core.Sharded() || !rw.TryLock() {
		t.Error("the shards were folded, or a read lock was lost")
	}
}

func TestShardsAllocateNothing(t *testing.T) {
	locks, next := make([]RWMutex, 2001), 0
	if n := testing.AllocsPerRun(len(locks)-1, func() {
		unseen(locks[next].core.OpenShards)
		touch(locks[next].RLocker())
		next++
	}); n != 0 && !race.Enabled {
		t.Errorf("%v allocations for each lock", n)
	}
}

// A lock that is dropped while read-locked leaves its count in a shard.
func TestShardsForgetAZeroedLock(t *testing.T) {
	rw := new(RWMutex)
	for range 600 {
		unseen(rw.core.OpenShards)
		if !rw.TryLock() {
			t.Fatal("a new lock inherited a reader")
		}
		rw.Unlock()
		unseen(rw.core.OpenShards)
		rw.RLock()
		*rw = RWMutex{}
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
		if readers.Wait(); value != 1 || rw.TryLock() {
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

func TestFailedTryLockKeepsTheShards(t *testing.T) {
	var rw RWMutex
	unseen(rw.core.OpenShards)
	rw.RLock()
	if rw.TryLock() || !rw.core.Sharded() {
		t.Errorf("TryLock got in beside a reader, or ended the sharding")
	}
	if rw.RUnlock(); !rw.TryLock() {
		t.Error("TryLock failed on a free lock")
	}
}
