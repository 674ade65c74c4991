//go:build !gcrcheck

package spinpark

import (
	"context"
	"sync"
	"time"

	"github.com/gcrlock/gcrlock/internal/race"
)

// A Signal parks one goroutine until it is sent or a context ends.
type Signal struct {
	ch chan struct{}

	// In a testing/synctest bubble a channel will not do: waiting on it would be
	// durable, and no other bubble could send on it. There ch is nil, and the
	// goroutine parks here.
	sema Sema
}

var signals sync.Pool

// NewSignal returns a Signal for the calling goroutine to wait on once.
//
//go:norace
func NewSignal() *Signal {
	if now := time.Now(); now == now.Round(0) { // only a bubble's clock has no monotonic reading
		return new(Signal)
	}
	s, ok := signals.Get().(*Signal)
	if ok {
		return s
	}
	return &Signal{ch: make(chan struct{}, 1)}
}

// Send wakes the waiter, now or when it calls Wait. Call it at most once.
//
//go:norace
func (s *Signal) Send() {
	if s.ch == nil {
		s.release()
		return
	}
	s.ch <- struct{}{}
}

func (s *Signal) release() { s.sema.Release() }

// Wait parks until Send is called or ctx ends. It adds no edge between the
// sender and the waiter for the race detector: pass data by other means.
//
//go:norace
func (s *Signal) Wait(ctx context.Context) {
	if s.ch == nil {
		defer context.AfterFunc(ctx, s.release)()
		race.Disable()
		s.sema.Acquire(false)
		race.Enable()
		return
	}
	done := ctx.Done()
	race.Disable()
	select {
	case <-s.ch:
	case <-done:
	}
	race.Enable()
}

// Free recycles s. No Send may be under way or follow.
//
//go:norace
func (s *Signal) Free() {
	if s.ch == nil {
		return
	}
	select {
	case <-s.ch:
	default:
	}
	signals.Put(s)
}
