package rw

import (
	"math"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/internal/step"
)

// hints tells the fast paths what they need to know of a lock before they write to it. If they read the lock
// itself, a cache line that another core wrote last would be fetched twice: once to read it, and once to write it.
//
// Part of a lock's address picks its hint, so locks may share one, and a lock that is gone leaves its own behind.
// Accesses race. A wrong hint costs time. If it is too low, an RUnlock may also leave its count in a cell and a
// debt in the word, until the next gather.
var hints [1 << 16]hint

// A hint is how many of its locks are open. If any is, the fast paths look at the lock's usesCells.
type hint int8

const (
	closed      hint = 0  // the readers use the word, and take note when they meet there
	switchedOff hint = -1 // they use the word, and need not take note of each other
)

func (c *Core) hint() *hint { return &hints[uint16(uintptr(unsafe.Pointer(c))/8)] }

// countOpen adds one to c's hint, or takes one away.
//
//go:norace
func (c *Core) countOpen(change hint) {
	step.Racy()
	if h := max(*c.hint(), closed); h < math.MaxInt8 {
		*c.hint() = max(h+change, closed)
	}
}

// hintAtCells mends c's hints if they do not agree with the word s.
//
//go:norace
func (c *Core) hintAtCells(s base.State) {
	step.Racy()
	isOpen := s&open != 0
	if c.usesCells != isOpen {
		c.usesCells = isOpen
	}
	if isOpen && *c.hint() <= closed {
		c.countOpen(1)
	}
}

// hintAtSwitch is for a lock that is switched off. The other locks that have its hint then get no cells either.
//
//go:norace
func (c *Core) hintAtSwitch() {
	step.Racy()
	if *c.hint() != closed {
		return
	}
	*c.hint() = switchedOff
	if !engine.Disabled(c) { // SwitchedOn may have passed this hint already
		c.countOpen(0)
	}
}

// SwitchedOn is called after a switch has been set to on. The locks that are still off soon say so again.
//
//go:norace
func SwitchedOn() {
	for i := range hints {
		if hints[i] == switchedOff {
			hints[i] = closed
		}
	}
}
