package gcr

import (
	"sync/atomic"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
)

// mutexMemory is how the bytes of a mutexCore are declared to the compiler.
//
// A Mutex that has been used must equal a new one, but its hints are not zero. So they lie in
// padding, which ==, reflect and fmt all pass over:
//
//	byte      0       1 and 2          3       4 to 7
//	declared  First   padding          Last    padding
//	holds     the state word                   the meter
//
// The flags of the base lock are in byte 0 or byte 3, depending on the CPU's byte order. In either order,
// base.Advisory is in the padding between them.
//
// Go does not promise to clear or to copy padding, so nothing there may matter to the lock's correctness.
// The compiler does both for a struct of more than four fields, and that is how zeroing a lock takes its name away.
type mutexMemory struct {
	_     [0]atomic.Uint64 // aligns it, pads it to 8 bytes, and makes vet report copies
	_, _  struct{}
	First base.Padded[base.Padded[uint8]]
	Last  uint8
}

// This fails to compile unless a mutexCore fits in a mutexMemory.
const _ = unsafe.Sizeof(mutexMemory{}) - unsafe.Sizeof(mutexCore{})
