//go:build !gcrcheck

package spinpark

import (
	"runtime"

	"github.com/gcrlock/gcrlock/asm"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/runtimehooks"
)

// A Sema parks goroutines in FIFO order.
type Sema = runtimehooks.Sema

// Now reads the clock that budgets are measured on, in nanoseconds. Only
// differences mean anything.
func Now() int64 { return runtimehooks.Nanotime() }

// CanSpin reports whether spinning could help and would keep no goroutine waiting.
func CanSpin() bool { return runtimehooks.CanSpin() }

// Proc returns the id of the caller's P, as a hint.
func Proc() int { return runtimehooks.Proc() }

// Yield lets every other runnable goroutine go first.
func Yield() { runtime.Gosched() }

func pause()                                 { asm.Pause() }
func waitWord(word *step.Uint64, old uint64) { asm.WaitWord(&word.Raw, old) }
