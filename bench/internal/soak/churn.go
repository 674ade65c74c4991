package soak

import (
	"fmt"
	"io"
	"runtime"
	"sync"

	"github.com/gcrlock/gcrlock/gcr"
)

// mostGrowth is far below what one queue for each short-lived lock would take.
const mostGrowth = 8 << 20

// churn makes a goroutine park once on each of n short-lived locks, beside a thousand that
// are named or stalled, and fails if the heap grows.
func churn(n int, log io.Writer) error {
	runtime.GOMAXPROCS(1)
	var stalled sync.WaitGroup
	neighbours := make([]gcr.Mutex, 1000)
	for i := range neighbours {
		m := &neighbours[i]
		m.Lock()
		if i%2 == 0 {
			m.SetName("neighbour")
		} else {
			stalled.Go(func() { m.Lock(); defer m.Unlock() })
		}
	}
	next, done := make(chan *gcr.Mutex), make(chan struct{})
	defer close(next)
	go func() {
		for m := range next {
			m.Lock()
			done <- struct{}{}
		}
	}()
	before := heapInUse()
	for range n {
		m := new(gcr.Mutex)
		m.Lock()
		next <- m
		runtime.Gosched()
		m.Unlock()
		<-done
	}
	grown := heapInUse() - before
	for i := range neighbours {
		neighbours[i].Unlock()
	}
	stalled.Wait()
	if grown > mostGrowth {
		return fmt.Errorf("%d short-lived locks left the heap %d bytes larger", n, grown)
	}
	fmt.Fprintf(log, "%d short-lived locks changed the heap by %d KB\n", n, grown>>10)
	return nil
}

func heapInUse() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
