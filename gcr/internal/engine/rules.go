package engine

import (
	"time"

	"github.com/gcrlock/gcrlock/affinity"
	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// Rules are the settings of a wrapper. A Mutex and an RWMutex have the zero value, so a reader who follows one of those
// can skip this file. No other file of this package reads the fields, and each function begins with its answer for a Mutex.
type Rules struct {
	advice.Rules

	// MaxBackoff, if set, is the most spin hints between a watcher's looks, in place of naps.
	MaxBackoff int

	// Pin, if set, is called when a goroutine goes passive. Its result is called when the wait ends.
	Pin func() (unpin func())

	// Indirect says that a goroutine which has entered must still wait for another lock.
	Indirect bool

	// Limit is how many goroutines the lock has room for, and is never below one. Unless the rules are
	// Fixed, the engine keeps it at the number that the governor advises.
	Limit step.Int64
}

var defaultRules Rules

//go:norace
func rulesOf(lock Lock) *Rules {
	if own := lock.Record(); own != nil {
		return own.rules
	}
	return &defaultRules
}

// holdsOnEntry is true for a Mutex. With a wrapper, what seems to be a slow hold may be the wait for the inner lock.
//
//go:norace
func (r *Rules) holdsOnEntry() bool { return !r.Indirect }

// numberOfHold is the meter's count for a Mutex. A wrapper's meter does not count every hold, but each of
// its Unlocks reports to the sheet, so it needs no number.
//
//go:norace
func (r *Rules) numberOfHold(meter *advice.Meter) uint16 {
	if r.Indirect {
		return 0
	}
	return meter.Count()
}

// barsCaller is false for a Mutex. Under GCR-NUMA, a caller on the wrong node may not enter.
//
//go:norace
func (r *Rules) barsCaller() bool { return !r.Nodes.MayEnter() }

// lists is one for a Mutex. Under GCR-NUMA, the gate has a list for each node.
//
//go:norace
func (r *Rules) lists() int { return r.Nodes.Count() }

// callersList is zero for a Mutex.
//
//go:norace
func (r *Rules) callersList() int { return r.Nodes.Here() }

// callersNode is what the system says, for a Mutex. It needs no guard.
//
//go:norace
func (r *Rules) callersNode() int {
	if r.Nodes == nil {
		return affinity.CurrentNode()
	}
	return r.Nodes.CurrentID()
}

// settleOnNode does nothing for a Mutex. Under GCR-NUMA, the node where a turn begins becomes the preferred one.
//
//go:norace
func (w *waiter) settleOnNode() {
	moved := w.record.rules.Nodes.Settle(int(w.list))
	if moved {
		w.record.sheet.Load().NodeChange()
	}
}

// pinIfAsked does nothing for a Mutex. Otherwise it unlocks the guard while it pins w's thread.
//
//go:norace
func (w *waiter) pinIfAsked() {
	if r := w.record; r.rules.Pin != nil {
		r.unguard()
		w.unpin = r.rules.Pin()
		r.guard.Lock()
	}
}

//go:norace
func (w *waiter) unpinIfPinned() {
	if w.unpin != nil {
		w.unpin()
	}
}

// mostLooks bounds one pass through the gate, whatever the advice is. For a Mutex a whole watch takes about 15. The
// options of Wrap allow a turn of a second, and looks with no rest between them.
//
//go:norace
func (r *Rules) mostLooks() int32 {
	if r.TurnAcquisitions == 0 && r.MaxBackoff == 0 {
		return 128
	}
	return 1 << 20
}

// watchesFor says when a watcher should go on to the lock. For a Mutex, that must have been unused for idleAfter. Under
// thresholds the watcher also takes room that is Ample, as in the paper.
//
//go:norace
func (r *Rules) watchesFor() (unused time.Duration, takesRoom bool) {
	if r.barsCaller() {
		return longestLook, false // only an abandoned lock is worth moving to another node
	}
	return idleAfter, r.Fixed
}

// naps is true for a Mutex. Otherwise the watcher calls backOff between its looks.
//
//go:norace
func (r *Rules) naps() bool { return r.MaxBackoff == 0 }

// hintsPerCheck bounds a run of spin hints, so that a long back-off notices when its P is needed.
const hintsPerCheck = 256

//go:norace
func (w *watcher) backOff(spinner *spinpark.Spinner) {
	w.watch.Backoff = min(max(2*w.watch.Backoff, 1), int32(w.record.rules.MaxBackoff))
	for left := int(w.watch.Backoff); left > 0 && spinpark.CanSpin(); left -= hintsPerCheck {
		spinner.Hints(min(left, hintsPerCheck))
	}
}

const noList = -1

// publish does nothing for a Mutex. It updates the advice that a wrapper reads without the guard. The
// caller is about to join the given list of the gate, or noList.
//
//go:norace
func (r *Record) publish(joining int) {
	if r.rules == &defaultRules || r.rules == nil {
		return
	}
	if !r.rules.Fixed {
		limit := int64(1 + max(step.AdviceOf("places", r.adviser.Limit()-1, 2), 0))
		if limit != r.rules.Limit.Load() {
			r.rules.Limit.Store(limit)
		}
	}
	if r.rules.Nodes != nil {
		r.rules.Nodes.Update(func(list int) bool { return list == joining || r.gate.Len(list) > 0 })
	}
}
