//go:build !gcrcheck

package gcr_test

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/gcrlock/gcrlock/gcr"
)

func ExampleMutex() {
	var mu gcr.Mutex // was sync.Mutex
	var wg sync.WaitGroup
	hits := 0
	for range 1000 {
		wg.Go(func() {
			mu.Lock()
			defer mu.Unlock()
			hits++
		})
	}
	wg.Wait()
	fmt.Println(hits)
	// Output: 1000
}

func ExampleMutex_LockContext() {
	var mu gcr.Mutex
	mu.Lock()

	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	fmt.Println(mu.LockContext(ctx))
	// Output: context deadline exceeded
}

func ExampleRWMutex() {
	var mu gcr.RWMutex
	mu.RLock()
	fmt.Println(mu.TryRLock(), mu.TryLock())
	// Output: true false
}

func ExampleLocker() {
	l := gcr.Wrap(new(sync.Mutex), gcr.NUMA())
	l.Lock()
	defer l.Unlock()
	fmt.Println(l.TryLock())
	// Output: false
}

func ExampleOption() {
	// The settings of the paper.
	l := gcr.Wrap(new(sync.Mutex), gcr.Thresholds(4, 2), gcr.TurnAcquisitions(0x4000), gcr.MaxBackoff(1<<20))
	fmt.Println(l.TryLock())
	// Output: true
}

func ExampleStats() {
	var mu gcr.Mutex
	mu.SetName("sessions")

	// To serve these: expvar.Publish("sessions", expvar.Func(func() any { return mu.Stats() }))
	stats := mu.Stats()
	fmt.Println(stats.Name, stats.Passive)
	// Output: sessions 0
}
