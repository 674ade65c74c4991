//go:build gc && !purego

package runtimehooks

// The runtime marks these symbols as kept, so untested releases use them too.

import "unsafe"

//go:linkname canSpin sync.runtime_canSpin
func canSpin(i int) bool

//go:linkname nanotime runtime.nanotime
func nanotime() int64

//go:linkname procPin runtime.procPin
func procPin() int

//go:linkname procUnpin runtime.procUnpin
func procUnpin()

//go:linkname goyield runtime.goyield
func goyield()

//go:linkname findObject runtime.findObject
func findObject(p, refBase, refOff uintptr) (base uintptr, s *mspan, objIndex uintptr)

type mspan struct{}

// Nanotime reads a monotonic clock, which testing/synctest does not fake.
func Nanotime() int64 { return nanotime() }

// CanSpin reports whether another P is running and this one has nothing queued.
func CanSpin() bool { return canSpin(0) }

// Goyield lets the other goroutines of the caller's P run first. Unlike runtime.Gosched, it keeps the caller in
// that P's own run queue. A busy P looks at the global queue only once in 61 switches.
func Goyield() { goyield() }

// ObjectStart returns the start of the heap allocation that p points into. If p is not in the heap,
// or this build cannot tell, it returns p.
func ObjectStart(p unsafe.Pointer) unsafe.Pointer {
	base, _, _ := findObject(uintptr(p), 0, 0)
	if base == 0 {
		return p
	}
	return unsafe.Add(p, -int(uintptr(p)-base))
}

// Proc returns the id of the caller's P. It may be stale at once.
func Proc() int { return procBy(procPin, procUnpin) }

// procBy takes its calls as arguments, which the compiler charges less for, so that Proc inlines.
func procBy(pin func() int, unpin func()) int {
	id := pin()
	unpin()
	return id
}
