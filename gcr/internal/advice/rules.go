package advice

import "time"

// Rules are what the options of Wrap change in the advice. A Mutex has the zero value. No other file of
// this package reads the fields, and each function here begins with its answer for a Mutex.
type Rules struct {
	Fixed            bool   // thresholds set the number of active goroutines, and the governor does not
	TurnAcquisitions int    // the length of a turn, in place of a time
	Nodes            *Nodes // nil unless the lock prefers one of several NUMA nodes
}

// allAreGreedy is false for a Mutex. Under the paper's rules there are no visitors.
//
//go:norace
func (r *Rules) allAreGreedy() bool { return r.Fixed || r.TurnAcquisitions != 0 }

// GatesAll is false for a Mutex. Otherwise any goroutine that finds no room goes to the gate, even a visitor.
//
//go:norace
func (r *Rules) GatesAll() bool { return r.allAreGreedy() || r.Nodes.prefers() }

// seatsAll is false for a Mutex. With thresholds, nobody is refused a seat.
//
//go:norace
func (r *Rules) seatsAll() bool { return r.Fixed }

// seatsWatcher is true for a Mutex, whose watcher leaves the gate if a seat is free.
//
//go:norace
func (r *Rules) seatsWatcher() bool { return !r.Fixed && r.Nodes.MayEnter() }

// tryPreference does nothing for a Mutex. Otherwise it runs the trials of whether to prefer a node.
//
//go:norace
func (a *Adviser) tryPreference() {
	if a.rules.Nodes != nil { // a needless call from this deep could outgrow a new goroutine's stack
		a.rules.Nodes.observe(a)
	}
}

// turnStart returns when the turn of the goroutine whose trail is t began. For a Mutex the trail has that. If turns
// are counted, all active goroutines share the turn of the one that was admitted last.
//
//go:norace
func (a *Adviser) turnStart(t *trail) mark {
	if a.rules.TurnAcquisitions == 0 {
		return mark{time: t.turnStart.Get()}
	}
	return a.admitted
}

// longestCountedTurn ends a turn under TurnAcquisitions, however few acquisitions it has had.
const longestCountedTurn = time.Second

// leftOf returns what is left of a turn that began at start. For a Mutex that is a time, and otherwise it may be a count.
//
//go:norace
func (a *Adviser) leftOf(c Crowd, start mark) remainder {
	left, age := endless(), a.clock.Since(start.time)
	switch {
	case a.rules.TurnAcquisitions == 0:
		left.time = Turn(a.seats.Taken(), c.atGate()) - age
	case age >= longestCountedTurn:
		left.time = 0
	default:
		used := int64(a.acquisitions - start.acquisitions)
		left.acquisitions = int(min(max(int64(a.rules.TurnAcquisitions)-used, 0), MostStride))
	}
	return left
}
