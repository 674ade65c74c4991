package workload

import (
	"fmt"
	"sync"
	"time"

	"github.com/gcrlock/gcrlock/gcr"
)

// uncontended times lock and unlock alone. Each lock has its own loop so that the
// calls inline, as they do in a program.
func uncontended(spec Spec) (Metrics, error) {
	const batch = 10_000
	var (
		sm, gm   = isolated[sync.Mutex](), isolated[gcr.Mutex]()
		srw, grw = isolated[sync.RWMutex](), isolated[gcr.RWMutex]()
		loop     func()
	)
	switch read := spec.WriteShare == 0; {
	case spec.Lock == SyncMutex:
		loop = func() {
			for range batch {
				sm.Lock()
				nothing()
				sm.Unlock()
			}
		}
	case spec.Lock == GCRMutex:
		loop = func() {
			for range batch {
				gm.Lock()
				nothing()
				gm.Unlock()
			}
		}
	case spec.Lock == SyncRWMutex && read:
		loop = func() {
			for range batch {
				srw.RLock()
				nothing()
				srw.RUnlock()
			}
		}
	case spec.Lock == GCRRWMutex && read:
		loop = func() {
			for range batch {
				grw.RLock()
				nothing()
				grw.RUnlock()
			}
		}
	case spec.Lock == SyncRWMutex:
		loop = func() {
			for range batch {
				srw.Lock()
				nothing()
				srw.Unlock()
			}
		}
	case spec.Lock == GCRRWMutex:
		loop = func() {
			for range batch {
				grw.Lock()
				nothing()
				grw.Unlock()
			}
		}
	default:
		return nil, fmt.Errorf("no uncontended loop for %q", spec.Lock)
	}
	for start := time.Now(); time.Since(start) < spec.Warmup; {
		loop()
	}
	ops, start := 0, time.Now()
	for ; ops == 0 || time.Since(start) < spec.Duration; ops += batch {
		loop()
	}
	return Metrics{Throughput: float64(ops) / time.Since(start).Seconds()}, nil
}

// nothing is an empty critical section. It compiles to no instructions.
func nothing() {}
