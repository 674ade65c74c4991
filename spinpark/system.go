package spinpark

import (
	"math/bits"
	"runtime"
	"unsafe"

	"github.com/gcrlock/gcrlock/asm"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/runtimehooks"
)

// A Sema parks goroutines in FIFO order. It is another name for [runtimehooks.Sema], which has the methods.
type Sema = step.Sema

// Now reads the clock that budgets are measured on, in nanoseconds. Only
// differences mean anything. It resolves microseconds even where the runtime's does not.
func Now() int64 {
	if step.Checked {
		return step.Simulated().Now()
	}
	if fine.notNeeded() {
		return runtimehooks.Nanotime()
	}
	return fine.Now(runtimehooks.Nanotime)
}

var fine refiner

// CanSpin reports whether spinning could help and would keep no goroutine waiting.
func CanSpin() bool {
	if step.Checked {
		return step.Simulated().CanSpin()
	}
	return canSpin()
}

// Proc returns the id of the caller's P, which may be out of date at once.
func Proc() int {
	if step.Checked {
		return step.Simulated().Proc()
	}
	return runtimehooks.Proc()
}

// Self returns a number that usually differs between goroutines, and costs almost nothing. It is the caller's
// stack address, rotated right by DepthBits. So its top bits change with the depth of the call, and the others seldom do.
func Self() uint32 {
	if step.Checked {
		return uint32(step.Simulated().Thread() + 1)
	}
	var onStack byte
	return bits.RotateLeft32(uint32(uintptr(unsafe.Pointer(&onStack))), -DepthBits)
}

// DepthBits is how many bits of an address lie within the smallest stack.
const DepthBits = 11

// Yield lets every other runnable goroutine go first.
func Yield() {
	if step.Checked {
		step.Simulated().Yield()
		return
	}
	runtime.Gosched()
}

func pause() {
	if step.Checked {
		step.Simulated().Pause()
		return
	}
	asm.Pause()
}

func waitWord(word *uint64, old uint64) {
	if !step.Checked {
		asm.WaitWord(word, old)
	}
}
