//go:build !gc || purego

package runtimehooks

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"
)

var origin = time.Now()

// Nanotime reads a monotonic clock. In a testing/synctest bubble it reads the
// fake one, so callers must bear with a clock that stands still or jumps.
//
//go:norace
func Nanotime() int64 { return int64(time.Since(origin)) }

// CanSpin reports whether another goroutine could be running. In this build it takes
// the scheduler's lock, so do not call it in a tight loop.
func CanSpin() bool { return runtime.NumCPU() > 1 && runtime.GOMAXPROCS(0) > 1 }

// Goyield lets other goroutines run first. In this build it is runtime.Gosched.
func Goyield() { runtime.Gosched() }

// ObjectStart returns the start of the heap allocation that p points into. This build cannot tell,
// so it returns p.
func ObjectStart(p unsafe.Pointer) unsafe.Pointer { return p }

type procID struct{ n int }

// A sync.Pool tends to return what the same P put in, so its items can name Ps.
var (
	procIDs  sync.Pool
	nextProc atomic.Uint32
)

// Proc returns a small number that tends to stay the same on one P and to differ
// between Ps.
//
//go:norace
func Proc() int {
	id, ok := procIDs.Get().(*procID)
	if !ok {
		id = &procID{int(nextProc.Add(1) % (1 << 16))}
	}
	procIDs.Put(id)
	return id.n
}
