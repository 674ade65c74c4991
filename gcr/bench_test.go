//go:build !gcrcheck

package gcr

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"testing"
)

func BenchmarkUncontended(b *testing.B) {
	count := 0
	b.Run("sync.Mutex", func(b *testing.B) {
		var m sync.Mutex
		for range b.N {
			m.Lock()
			count++
			m.Unlock()
		}
	})
	b.Run("Mutex", func(b *testing.B) {
		var m Mutex
		for range b.N {
			m.Lock()
			count++
			m.Unlock()
		}
	})
}

func BenchmarkSaturated(b *testing.B) {
	for _, goroutines := range []int{16, 256, 4096} {
		for _, l := range []sync.Locker{new(sync.Mutex), new(Mutex), Wrap(new(sync.Mutex)), new(sync.RWMutex), new(RWMutex)} {
			b.Run(fmt.Sprintf("g=%d/%T", goroutines, l), func(b *testing.B) {
				count := 0
				b.SetParallelism(max(goroutines/runtime.GOMAXPROCS(0), 1))
				b.RunParallel(func(pb *testing.PB) {
					for pb.Next() {
						guarded(l, func() { count++ })
					}
				})
			})
		}
	}
}

// BenchmarkDrain and BenchmarkExpire report the time for each waiter, which stays
// level as their number grows.
func BenchmarkDrain(b *testing.B) {
	benchmarkQueue(b, func(m *Mutex, _ context.Context) { touch(m) }, func(m *Mutex, _ func()) { m.Unlock() })
}

func BenchmarkExpire(b *testing.B) {
	benchmarkQueue(b, func(m *Mutex, ctx context.Context) { _ = m.LockContext(ctx) }, func(_ *Mutex, cancel func()) { cancel() })
}

func benchmarkQueue(b *testing.B, wait func(*Mutex, context.Context), end func(*Mutex, func())) {
	for _, waiters := range []int{1000, 20_000, 100_000} {
		b.Run(fmt.Sprint("waiters=", waiters), func(b *testing.B) {
			for range b.N {
				b.StopTimer()
				m := new(Mutex)
				ctx, cancel := context.WithCancel(b.Context())
				var wg sync.WaitGroup
				m.Lock()
				for range waiters {
					wg.Go(func() { wait(m, ctx) })
				}
				for parkedOn(m) < waiters {
					runtime.Gosched()
				}
				b.StartTimer()
				end(m, cancel)
				wg.Wait()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*waiters), "ns/waiter")
		})
	}
}
