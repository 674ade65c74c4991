package rw

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A look at the clock costs several short reads. So a reader that passes writers makes twice as
// many reads between looks each time that two looks come within quick, up to MostUnlooked.
const (
	MostUnlooked = 63
	quick        = Patience / 4
)

// A pace is what a reader remembers of the last lock on which it met readers or passed writers. It is plain memory,
// found by the address of the reader's stack. One that is lost costs a look.
type pace struct {
	reading      int64
	lock         uintptr
	stride, left uint8 // reads between two looks, and before the next
	_            [46]byte
}

var paces [256]pace

func myPace() *pace { return &paces[spinpark.Self()*0x9e3779b1>>24] }

// skipsLook reports whether the caller may pass writers with no look, and counts the read if so.
//
//go:norace
func (c *Core) skipsLook() bool {
	p := myPace()
	left := p.left
	if p.lock != c.address() || left == 0 {
		return false
	}
	p.left = left - 1
	return true
}

// look reads the clock for a reader, if it is time to.
//
//go:norace
func (c *Core) look() (reading int64, looked bool) {
	if c.skipsLook() {
		return 0, false
	}
	p, reading, stride := myPace(), spinpark.Now(), uint8(0)
	if p.lock == c.address() && time.Duration(reading-p.reading).Abs() < quick {
		stride = min(2*p.stride+1, MostUnlooked)
	}
	p.lock, p.reading, p.stride, p.left = c.address(), reading, stride, stride
	return reading, true
}

// paceOverlap counts a read beside one on another P towards keptReading. One that goes from lock to lock
// never reads the clock.
//
//go:norace
func (c *Core) paceOverlap() {
	if p := myPace(); p.lock == c.address() {
		c.look()
	} else {
		p.lock, p.reading, p.stride, p.left = c.address(), 0, 0, 0
	}
}

// keptReading reports whether the caller has just been reading c again and again, and if so the clock.
//
//go:norace
func (c *Core) keptReading() (now int64, yes bool) {
	p := myPace()
	if p.lock != c.address() || p.stride < policy.Quantum/2-1 {
		return 0, false
	}
	if now = spinpark.Now(); time.Duration(now-p.reading).Abs() > policy.Lapse {
		p.stride = 0
	}
	return now, p.stride != 0
}
