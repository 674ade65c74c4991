//go:build !gcrcheck

package spinpark_test

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gcrlock/gcrlock/runtimehooks"
	"github.com/gcrlock/gcrlock/spinpark"
)

func ExampleSpinner() {
	var ready uint64
	var sema runtimehooks.Sema
	go func() {
		atomic.StoreUint64(&ready, 1)
		sema.Release()
	}()

	var spin spinpark.Spinner
	for atomic.LoadUint64(&ready) == 0 {
		if !spin.Wait(&ready, 0, 10*time.Microsecond) {
			sema.Acquire(false)
		}
	}
	fmt.Println("ready")
	// Output: ready
}

// A waker and a context may race. Whoever takes the Signal out of waiting decides the outcome,
// and the mutex makes sure that no Send can follow Free.
func ExampleSignal() {
	var mu sync.Mutex
	var waiting *spinpark.Signal

	wake := func() {
		mu.Lock()
		defer mu.Unlock()
		if waiting != nil {
			waiting.Send()
			waiting = nil
		}
	}
	wait := func(ctx context.Context, meanwhile func()) (woken bool) {
		signal := spinpark.NewSignal()
		defer signal.Free()
		mu.Lock()
		waiting = signal
		mu.Unlock()

		go meanwhile()
		signal.Wait(ctx)

		mu.Lock()
		defer mu.Unlock()
		woken, waiting = waiting == nil, nil
		return woken
	}

	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	fmt.Println("woken:", wait(ctx, wake))
	fmt.Println("woken:", wait(ctx, cancel))
	// Output:
	// woken: true
	// woken: false
}
