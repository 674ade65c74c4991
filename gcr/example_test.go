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

func ExampleCond_WaitContext() {
	var mu gcr.Mutex
	ready := gcr.NewCond(&mu)
	jobs := []string{"resize"}

	// take waits for a job, but no longer than its request lasts.
	take := func(ctx context.Context) (string, error) {
		mu.Lock()
		defer mu.Unlock()
		for len(jobs) == 0 {
			if err := ready.WaitContext(ctx); err != nil {
				return "", err
			}
		}
		job := jobs[0]
		jobs = jobs[1:]
		return job, nil
	}

	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	fmt.Println(take(ctx))
	_, err := take(ctx)
	fmt.Println(err)
	// Output:
	// resize <nil>
	// context deadline exceeded
}

func ExampleCond() {
	var mu gcr.Mutex
	opened, open := gcr.NewCond(&mu), false
	go func() {
		mu.Lock()
		open = true
		mu.Unlock()
		opened.Broadcast()
	}()

	mu.Lock()
	for !open {
		opened.Wait()
	}
	mu.Unlock()
	fmt.Println("open")
	// Output: open
}

func ExampleRWMutex_Downgrade() {
	var rw gcr.RWMutex
	index := map[string]int{}

	rw.Lock()
	index["gopher"] = 1
	rw.Downgrade() // other readers may come in, but no writer
	fmt.Println(index["gopher"])
	rw.RUnlock()
	// Output: 1
}
