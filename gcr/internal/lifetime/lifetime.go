// Package lifetime tells when the memory that holds a lock has been collected, without keeping it alive.
package lifetime

import (
	"os"
	"runtime"
	"strings"
	"unsafe"
	"weak"

	"github.com/gcrlock/gcrlock/gcr/internal/table"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/runtimehooks"
)

// A Life is that of one allocation. All the locks in a slice share one, because the runtime takes
// time to add a cleanup in proportion to those that the allocation already has.
type Life struct {
	// A cleanup ends the life. The weak pointer would not do, since it is cleared while a finalizer
	// can still reach the lock. It only tells this allocation from an earlier one at its address.
	over   step.Uint64
	object weak.Pointer[byte]
}

// Over reports whether the allocation has been collected. The race detector must be disabled.
func (l *Life) Over() bool { return l.over.Load() != 0 }

func (l *Life) end() {
	race.Disable()
	l.over.Store(1)
	race.Enable()
}

// A slot has the latest Life that began at one address.
type slot struct {
	guard step.Mutex
	life  *Life
}

var slots table.Table[slot, *slot]

func (s *slot) Guard() *step.Mutex    { return &s.guard }
func (s *slot) Drop() (reusable bool) { return false }

//go:norace
func (s *slot) Need() table.Need {
	switch {
	case s.life == nil:
		return table.Idle
	case s.life.Over():
		return table.Dead
	}
	return table.Needed
}

// endless is the Life of memory whose end cannot be seen.
var endless Life

// Of returns the Life of the allocation that p points into. The race detector must be disabled.
//
//go:norace
func Of(p unsafe.Pointer) *Life {
	makeGarbage()
	start, life := (*byte)(runtimehooks.ObjectStart(p)), new(Life)
	cleanup, ok := watch(start, life)
	if !ok {
		return &endless
	}
	life.object = weak.Make(start)
	s := slots.Lock(uintptr(unsafe.Pointer(start)), true)
	defer s.guard.Unlock()
	if s.life != nil && s.life.object == life.object {
		cleanup.Stop()
		runtime.KeepAlive(start)
		return s.life
	}
	s.life = life
	return life
}

// watch has life end when the allocation at start is collected, and reports whether it could.
func watch(start *byte, life *Life) (cleanup runtime.Cleanup, ok bool) {
	if checksFinalizers || step.Checked {
		return cleanup, false
	}
	defer func() { _ = recover() }() // AddCleanup refuses memory that Go did not allocate
	return runtime.AddCleanup(start, (*Life).end, life), true
}

// A cleanup on a small object is fatal under this setting of the runtime's, at any level but 0.
var checksFinalizers = isOn(os.Getenv("GODEBUG"), "checkfinalizers")

func isOn(settings, name string) (on bool) {
	for setting := range strings.SplitSeq(settings, ",") {
		if value, ok := strings.CutPrefix(setting, name+"="); ok {
			on = value != "0" // the last one counts
		}
	}
	return on
}
