//go:build !gc || purego || go1.28

package runtimehooks

import (
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"
)

// Linked reports whether this build calls the runtime directly.
const Linked = false

var origin = time.Now()

// Nanotime reads a monotonic clock. In a testing/synctest bubble it reads the
// fake one, so callers must bear with a clock that stands still or jumps.
//
//go:norace
func Nanotime() int64 { return int64(time.Since(origin)) }

// CanSpin reports whether another goroutine could be running.
func CanSpin() bool { return runtime.NumCPU() > 1 && runtime.GOMAXPROCS(0) > 1 }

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

// Fatal ends the program with msg and a stack trace. It cannot be recovered.
func Fatal(msg string) {
	os.Stderr.WriteString("fatal error: " + msg + "\n\n")
	debug.PrintStack()
	os.Exit(2)
}
