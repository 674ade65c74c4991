package rw

import (
	"sync/atomic"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
)

// Memory is how the bytes of a Core are declared to the compiler. As in mutex.Memory, what may be other than zero
// in an idle lock lies in padding: the hints, and the byte of the state word that has base.Advisory and phase.
//
// open is not hidden. A lock that is read-locked through a cell differs from a new one in nothing else, and
// zeroing it must unlock it. Go does not promise to clear padding.
type Memory struct {
	_      [0]atomic.Uint64 // aligns it, and makes vet report copies
	Before [hiddenByte - 1]uint8
	Gap    base.Padded[uint8]
	After  [7 - hiddenByte]uint8
	Semas  [2]uint32
	_      struct{} // pads it to 24 bytes
}

// This fails to compile unless a Core fits in a Memory.
const _ = unsafe.Sizeof(Memory{}) - unsafe.Sizeof(Core{})
