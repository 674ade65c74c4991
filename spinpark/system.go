//go:build !gcrcheck

package spinpark

import (
	"runtime"
	"unsafe"

	"github.com/gcrlock/gcrlock/asm"
	"github.com/gcrlock/gcrlock/internal/clock"
	"github.com/gcrlock/gcrlock/runtimehooks"
)

// A Sema parks goroutines in FIFO order.
type Sema = runtimehooks.Sema

// Now reads the clock that budgets are measured on, in nanoseconds. Only
// differences mean anything. It resolves microseconds even where the runtime's does not.
func Now() int64 {
	if fine.NotNeeded() {
		return runtimehooks.Nanotime()
	}
	return fine.Now(runtimehooks.Nanotime)
}

var fine clock.Refiner

// CanSpin reports whether spinning could help and would keep no goroutine waiting.
func CanSpin() bool { return canSpin() }

// Proc returns the id of the caller's P, which may be out of date at once.
func Proc() int { return runtimehooks.Proc() }

// Self returns a number that usually differs between goroutines. It comes from the
// caller's stack address, so it also changes with the depth of the call.
func Self() uint32 {
	var onStack byte
	return uint32(uintptr(unsafe.Pointer(&onStack)) >> 11)
}

// Yield lets every other runnable goroutine go first.
func Yield() { runtime.Gosched() }

func pause()                            { asm.Pause() }
func waitWord(word *uint64, old uint64) { asm.WaitWord(word, old) }
