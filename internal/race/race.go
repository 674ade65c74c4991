//go:build race

package race

import (
	"runtime"
	"unsafe"
)

// Enabled reports whether the race detector is built in.
const Enabled = true

// Disable hides this goroutine's synchronization and atomics until Enable.
func Disable() { runtime.RaceDisable() }

// Enable undoes one Disable.
func Enable() { runtime.RaceEnable() }

// Acquire orders the caller after every Release of addr.
func Acquire[T any](addr *T) { runtime.RaceAcquire(unsafe.Pointer(addr)) }

// Release orders the caller before every later Acquire of addr.
func Release[T any](addr *T) { runtime.RaceReleaseMerge(unsafe.Pointer(addr)) }

// Read records a read of addr, so that overwriting a lock in use is reported.
func Read[T any](addr *T) { runtime.RaceRead(unsafe.Pointer(addr)) }
