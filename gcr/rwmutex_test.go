//go:build !gcrcheck

package gcr

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
)

// inBothModes runs test with the readers counted in the word, and in shards.
func inBothModes(t *testing.T, test func(*testing.T, *RWMutex)) {
	t.Run("central", func(t *testing.T) { test(t, new(RWMutex)) })
	t.Run("sharded", func(t *testing.T) {
		rw := new(RWMutex)
		unseen(rw.openShards)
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
func TestCollidingReadersShardUntilAWrite(t *testing.T) {
	var rw RWMutex
	for range 1000 {
		touch(rw.RLocker())
	}
	if rw.shards.Load() != nil {
		t.Fatal("a lone reader allocated shards")
	}
	for range clashMask / clashUnit {
		unseen(func() { rw.rlockSlow(t.Context(), 0) }) // as after a lost race
		rw.RUnlock()
	}
	before := rw.state.Load()
	if rw.RLock(); before&sharded == 0 || rw.state.Load() != before {
		t.Errorf("a reader changed the shared word from %#x to %#x", before, rw.state.Load())
	}
	rw.RUnlock()
	if touch(&rw); rw.state.Load()&sharded != 0 {
		t.Error("still sharded after a write")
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

func TestReadsAloneDoNotKeepAWriterWatching(t *testing.T) {
	var rw RWMutex
	progressAfter := func(reads int) uint64 {
		for range reads {
			touch(rw.RLocker())
		}
		return (*writerSet)(&rw).progress(rw.w.state.Load())
	}
	for range 2 {
		if progressAfter(0) == progressAfter(1) {
			t.Error("a read soon after a write must count as use")
		}
		if progressAfter(readsAsUse) != progressAfter(100) {
			t.Error("a long run of reads must look idle")
		}
		touch(&rw)
	}
}
