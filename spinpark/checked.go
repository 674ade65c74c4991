//go:build gcrcheck

package spinpark

// This file stands in for system.go and signal.go when the checker is built in.

import (
	"context"

	"github.com/gcrlock/gcrlock/internal/sim"
)

func Now() int64    { return sim.Current.Now() }
func CanSpin() bool { return sim.Current.CanSpin() }
func Proc() int     { return sim.Current.Proc() }
func Self() uint32  { return uint32(sim.Current.Thread()) }
func Yield()        { sim.Current.Yield() }

func parallel() bool           { return sim.Current.Procs() > 1 }
func pause()                   { sim.Current.Pause() }
func waitWord(*uint64, uint64) {}
func sleepThread()             { sim.Current.Nap() }

type Sema = sim.Sema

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
