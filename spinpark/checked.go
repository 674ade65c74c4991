//go:build gcrcheck

package spinpark

// This file stands in for system.go and signal.go when the checker is built in.

import (
	"context"
	"slices"

	"github.com/gcrlock/gcrlock/internal/sim"
)

func Now() int64    { return sim.Now() }
func CanSpin() bool { return parallel() }
func Proc() int     { return sim.Thread() % sim.Procs() }
func Self() uint32  { return uint32(sim.Thread()) }
func Yield()        { sim.Yield() }

func parallel() bool           { return sim.Procs() > 1 }
func pause()                   {}
func waitWord(*uint64, uint64) {}
func sleepThread()             {}

// A Sema models the runtime's semaphore, with the window in which a newcomer can
// take the permit meant for a sleeper.
type Sema struct {
	permits  int
	sleepers []*sleeper
}

type sleeper struct{ woken, handed bool }

func (s *Sema) Acquire(front bool) {
	for sim.Point(); s.permits == 0; {
		me := new(sleeper)
		if front {
			s.sleepers = slices.Insert(s.sleepers, 0, me)
		} else {
			s.sleepers = append(s.sleepers, me)
		}
		if sim.Await(func() bool { return me.woken }); me.handed {
			return
		}
	}
	s.permits--
}

func (s *Sema) Release() {
	sim.Point()
	s.permits++
	if len(s.sleepers) == 0 {
		return
	}
	if sim.Point(); len(s.sleepers) > 0 {
		first := s.sleepers[0]
		s.sleepers, first.woken, first.handed = s.sleepers[1:], true, s.permits > 0
		s.permits = max(s.permits-1, 0)
	}
}

// Quiet reports whether s has neither permits nor sleepers.
func (s *Sema) Quiet() bool { return s.permits == 0 && len(s.sleepers) == 0 }

type Signal struct{ sent bool }

func NewSignal() *Signal { return new(Signal) }
func (s *Signal) Free()  {}

func (s *Signal) Send() {
	sim.Point()
	s.sent = true
}

func (s *Signal) Wait(ctx context.Context) {
	sim.Await(func() bool { return s.sent || ctx.Err() != nil })
}
