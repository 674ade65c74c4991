package engine

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/plain"
	"github.com/gcrlock/gcrlock/spinpark"
)

const (
	// LongSpin is about what a park and a wake-up cost when they involve an idle thread.
	LongSpin = 15 * time.Microsecond

	// hintsPerCheck bounds a run of spin hints, so that a long back-off still notices that
	// its P is needed.
	hintsPerCheck = 256
)

// watch takes one look at the lock for a goroutine that is up, and rests if it is in use.
// Meanwhile Unlock has nobody to wake, and stays on its fast path.
//
//go:norace
func (w *waiter) watch(watch *advice.Watch) {
	var spin spinpark.Spinner
	switch watch.Saw = w.glimpse(&spin); {
	case watch.Saw != advice.Busy:
	case !watch.Rests || !spinpark.CanSpin():
		watch.Saw = advice.Needed
	case w.record.rules.MaxBackoff == 0:
		spin.Nap()
	default:
		for left := w.record.rules.Backoff(watch); left > 0 && spinpark.CanSpin(); left -= hintsPerCheck {
			spin.Hints(min(left, hintsPerCheck))
		}
	}
	w.sample.Spun(&spin)
}

// glimpse spins until the lock is released again, or is seen to be idle or held for long.
//
//go:norace
func (w *waiter) glimpse(spin *spinpark.Spinner) advice.Glimpse {
	rules, idleAfter := w.record.rules, advice.Moment
	if !rules.Nodes.MayEnter() {
		idleAfter = LongSpin // only an abandoned lock is worth moving to another node
	}
	for first := w.meter.Count(); ; {
		spin.Delay(advice.Moment)
		s := w.lock.Load()
		switch room := w.lock.Room(s); {
		case rules.Fixed && room >= Ample && idleAfter == advice.Moment:
			return advice.Idle
		case w.meter.Count() != first && room != Stalled:
			return advice.Busy
		case room == Empty && s&plain.Reserved == 0:
			if spin.Spent() >= idleAfter {
				return advice.Idle
			}
		case room == Stalled || spin.Spent() >= LongSpin || !spinpark.CanSpin():
			return advice.Held
		}
	}
}
