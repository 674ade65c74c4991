package spinpark

import (
	"runtime"
	"time"

	"github.com/gcrlock/gcrlock/internal/step"
)

// procsFresh is how long a reading of GOMAXPROCS is believed. Reading it takes the
// scheduler's lock, and changing it stops the world for about this long.
const procsFresh = 50 * time.Microsecond

// lastProcs is the latest reading. Only speed depends on it, so its accesses may race.
var lastProcs struct {
	at      int64
	several bool
}

// parallel reports whether two goroutines can run at once.
//
//go:norace
func parallel() bool {
	if step.Checked {
		return step.Simulated().Procs() > 1
	}
	if Proc() != 0 && exactProc {
		return runtime.NumCPU() > 1
	}
	// An age of zero may be a clock that stands still.
	if now := Now(); now-lastProcs.at <= 0 || now-lastProcs.at > int64(procsFresh) {
		lastProcs.at, lastProcs.several = now, runtime.NumCPU() > 1 && runtime.GOMAXPROCS(0) > 1
	}
	return lastProcs.several
}
