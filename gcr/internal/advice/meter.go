// Package advice is the policy of a lock. It says which goroutines should go to the gate, when a turn is
// over, and how long to watch or to spin. Any answer is safe, and a wrong one costs only time.
//
// The package is given copies of counts, and returns values. It never sees the base lock or the gate,
// so it can change nothing of theirs. It has a file for each question:
//
//	trail.go     Is this goroutine greedy?
//	active.go    May this active goroutine stay active?
//	spin.go      How long should this goroutine spin before it queues?
//	watching.go  What should this goroutine do, now that it is awake at the gate?
//	holds.go     How long is the lock being held, and should its queue be served in order?
//	nodes.go     Which NUMA node is preferred?
package advice

import "github.com/gcrlock/gcrlock/internal/step"

// A Meter counts a lock's releases, so that a review is due only now and then and most calls never read
// the clock. It lives inside the lock, and stays zero until the lock first gets a record. No access to it is atomic.
type Meter struct {
	count uint16 // of releases, in units; only the holder writes it
	mark  uint16 // the last count before a review is due, and the flags; written under the guard, except by PutOff
}

const (
	queued = 1 << iota // a flag: some goroutines are in the wait queue, or have given their P to one that was
	gated              // a flag: some are at the gate
	unit               // one release

	// MostStride is the most releases between two reviews. It is a quarter of the count's range.
	MostStride = 1 << 12
)

// Release counts a release. The holder calls it before it unlocks. It reports whether a review is due.
//
//go:norace
func (m *Meter) Release() bool {
	if step.Checked {
		step.Racy()
	}
	if m.mark == 0 {
		return false
	}
	if step.Checked {
		step.Racy()
	}
	m.count += unit
	return int16(m.count-m.mark) > 0
}

//go:norace
func peek(field *uint16) uint16 {
	step.Racy()
	return *field
}

// Running reports whether m is counting. Once it has started, it never stops.
func (m *Meter) Running() bool { return peek(&m.mark) != 0 }

// Count returns a number that changes with each release.
func (m *Meter) Count() uint16 { return peek(&m.count) }

// Due reports whether a review is due.
func (m *Meter) Due() bool { return m.overdue() > 0 }

// Crowded reports whether any goroutine is passive, or is yielding in Unlock. That Unlock must not touch the lock
// again, and so cannot clear the flag. The answer stays yes until the next review.
func (m *Meter) Crowded() bool { return m.has(queued | gated) }

// overdue returns how many releases there have been since a review became due.
func (m *Meter) overdue() int {
	mark := peek(&m.mark)
	if mark == 0 {
		return 0
	}
	return int(int16(m.Count()-mark&^(unit-1))) / unit
}

// PutOff delays the next review for as long as it can, and clears the flags. It is for a lock that nobody waits
// for. A caller without the guard may erase the flag of a waiter that has just come, which costs only time.
func (m *Meter) PutOff() { m.setMark(m.Count() + (MostStride-1)*unit) }

// Unflag is for a lock that has no record, and so no waiters. It puts the next review off if the flags say otherwise.
func (m *Meter) Unflag() {
	if m.Crowded() {
		m.PutOff()
	}
}

// Skip is PutOff for a lock that may have waiters. It keeps the flags.
func (m *Meter) Skip() { m.reviewAfter(MostStride) }

// reviewAfter makes the next review due after so many releases.
func (m *Meter) reviewAfter(releases int) {
	m.setMark(m.Count() + uint16(releases-1)*unit | peek(&m.mark)%unit)
}

func (m *Meter) has(flags uint16) bool { return peek(&m.mark)&flags != 0 }

// Flag records where goroutines are waiting. It needs the guard.
func (m *Meter) Flag(c Crowd) {
	mark := peek(&m.mark)
	next := mark &^ (gated | queued)
	if c.atGate() > 0 {
		next |= gated
	}
	if c.Queued > 0 || c.needsP() {
		next |= queued
	}
	if next != mark {
		m.setMark(next)
	}
}

//go:norace
func (m *Meter) setMark(mark uint16) {
	if mark == 0 { // zero would stop the meter
		mark -= unit
	}
	step.Racy()
	m.mark = mark
}
