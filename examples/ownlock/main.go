// Command ownlock builds a small lock from gcrlock's parts, and counts with it. docs/parts.md explains them.
package main

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gcrlock/gcrlock/runtimehooks"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A Lock spins for a moment, and then parks. Parked goroutines get it in order.
type Lock struct {
	users uint64 // the holder, and the goroutines that have given up spinning
	sema  runtimehooks.Sema
}

func (l *Lock) Lock() {
	var spin spinpark.Spinner
	for goOn := true; goOn; {
		users := atomic.LoadUint64(&l.users)
		if users == 0 && atomic.CompareAndSwapUint64(&l.users, 0, 1) {
			return
		}
		goOn = spin.Wait(&l.users, users, 2*time.Microsecond)
	}
	users := atomic.AddUint64(&l.users, 1)
	if users > 1 {
		l.sema.Acquire(false)
		atomic.LoadUint64(&l.users) // shows the race detector that the last Unlock came first
	}
}

func (l *Lock) Unlock() {
	users := atomic.AddUint64(&l.users, ^uint64(0))
	if users > 0 {
		l.sema.Release()
	}
}

func main() {
	l, count := new(Lock), 0
	var wg sync.WaitGroup
	for range 100 {
		wg.Go(func() {
			for range 1000 {
				l.Lock()
				count++
				l.Unlock()
			}
		})
	}
	wg.Wait()
	fmt.Println("counted to", count)
}
