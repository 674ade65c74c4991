package spinpark

import (
	"context"
	"sync"
	"time"

	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A Signal parks one goroutine until it is sent, or until a context ends or a channel is closed.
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
	if step.Checked {
		return &Signal{ch: make(chan struct{})}
	}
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
		s.sema.Release()
		return
	}
	step.Send(s.ch)
}

// Wait parks until Send is called or ctx ends. It adds no edge between the
// sender and the waiter for the race detector: pass data by other means.
func (s *Signal) Wait(ctx context.Context) { s.WaitOr(ctx.Done()) }

// WaitOr is Wait for a channel, which ends the wait by being closed. It may be nil.
//
//go:norace
func (s *Signal) WaitOr(done <-chan struct{}) {
	if s.ch == nil {
		s.waitInBubble(done)
		return
	}
	race.Disable()
	step.Either(s.ch, done)
	race.Enable()
}

func (s *Signal) waitInBubble(done <-chan struct{}) {
	over := make(chan struct{})
	defer close(over)
	go func() {
		step.Either(over, done)
		s.sema.Release() // a Signal in a bubble is not used again, so a spare permit does no harm
	}()
	race.Disable()
	s.sema.Acquire(false)
	race.Enable()
}

// Free recycles s. No Send may be under way or follow.
//
//go:norace
func (s *Signal) Free() {
	if s.ch == nil || step.Checked {
		return
	}
	select {
	case <-s.ch:
	default:
	}
	signals.Put(s)
}
