//go:build !gcrcheck

package step

import (
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/gcrlock/gcrlock/asm"
)

// A Mutex guards a lock's bookkeeping.
type Mutex struct{ sync.Mutex }

// Lock spins for m before it parks for it.
func (m *Mutex) Lock() {
	if !m.TryLock() {
		m.lockSlow()
	}
}

func (m *Mutex) lockSlow() {
	locked := SpinForGuard(m.TryLock, asm.Pause)
	if !locked {
		m.blocked().Add(1)
		m.Mutex.Lock()
		m.blocked().Add(-1)
	}
}

// Jammed reports whether goroutines are parked for m. It is only advice, and now and then reports another Mutex's jam.
func (m *Mutex) Jammed() bool { return m.blocked().Load() != 0 }

// blockedOn counts the goroutines that are parked for each Mutex. Jams are rare, so they share this table
// and take no room in the cache line that a Mutex guards.
var blockedOn [251]atomic.Int32

func (m *Mutex) blocked() *atomic.Int32 {
	return &blockedOn[uintptr(unsafe.Pointer(m))%uintptr(len(blockedOn))]
}
