//go:build !gcrcheck

package spinpark_test

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/gcrlock/gcrlock/spinpark"
)

func ExampleSpinner() {
	var ready uint64
	var sema spinpark.Sema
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

func ExampleSignal() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	signal := spinpark.NewSignal()
	defer signal.Free()

	signal.Wait(ctx)
	fmt.Println(ctx.Err())
	// Output: context deadline exceeded
}
