//go:build !gcrcheck

package step

import (
	"runtime"
	"sync"

	"github.com/gcrlock/gcrlock/runtimehooks"
)

// Checked reports whether the checker is built in.
const Checked = false

// Access marks a step. Calls are guarded by Checked, which makes them free.
func Access[T uint32 | uint64](word *T, write bool) {}

// Racy marks an access that is not atomic, to memory that other goroutines may be using.
func Racy() {}

// Advice returns the answer to a question of the given name.
func Advice(question string, answer bool) bool { return answer }

// AdviceOf is Advice for a question that has n answers, counting from zero.
func AdviceOf[T ~int](question string, answer T, n int) T { return answer }

// Bound returns a limit that is seldom reached, which the checker may lower.
func Bound(n int32) int32 { return n }

// Simulated returns what stands in for the clock and the scheduler. Calls are guarded by Checked.
func Simulated() interface {
	Now() int64
	CanSpin() bool
	Thread() int
	Proc() int
	Procs() int
	Pause()
	Nap()
	Yield()
} {
	return nil
}

// A Sema parks goroutines in order.
type Sema = runtimehooks.Sema

// Send wakes a goroutine that is in Either, now or later. The channel must have room.
func Send(ch chan struct{}) { ch <- struct{}{} }

// YieldLocally lets the goroutine that the caller has just woken run, and keeps the caller in its P's run queue.
func YieldLocally() { runtimehooks.Goyield() }

// Procs returns GOMAXPROCS. It takes the scheduler's lock.
func Procs() int { return runtime.GOMAXPROCS(0) }

// CPUs returns the number of CPUs.
func CPUs() int { return runtime.NumCPU() }

// Fatal ends the program.
func Fatal(msg string) { runtimehooks.Fatal(msg) }

// A ReaderSema parks the readers of an RWMutex.
type ReaderSema = runtimehooks.ReaderSema

// A Cond parks goroutines until they are signalled, in order.
type Cond = sync.Cond

// Either waits until one of two channels is closed, or has had a Send.
func Either(a, b <-chan struct{}) {
	select {
	case <-a:
	case <-b:
	}
}
