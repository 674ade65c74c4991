package advice

import "github.com/gcrlock/gcrlock/internal/step"

// A Meter counts a lock's releases, so that a review is due only now and then and most calls never read
// the clock. It lives inside the lock, and no access to it is atomic. It only ever moves down this list:
//
//	blank     It is zero, and counts nothing.
//	labelled  The lock has been named or asked for its figures, and has never had a record. The mark stands still and is
//	          the label, so the lock needs no memory elsewhere. To put the next review off, the count is moved back.
//	running   The lock has had a record.
type Meter struct {
	count uint16 // of releases, in units; once the meter is running, only the holder writes it
	mark  uint16 // the last count before a review is due, and the flags; written under the guard, except by PutOff
}

const (
	queued   = 1 << iota // a flag: some goroutines are in the wait queue, or have given their P to one that was
	gated                // a flag: some are at the gate
	labelled             // a flag: the rest of the mark is a label
	unit                 // one release

	// MostStride is the most releases between two reviews. It is half of the count's range.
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

// Blank reports whether m is as in a new lock.
func (m *Meter) Blank() bool { return peek(&m.mark) == 0 }

// Mark returns a number that changes when the next review is moved.
func (m *Meter) Mark() uint16 { return peek(&m.mark) }

// Running reports whether the lock has ever had a record.
func (m *Meter) Running() bool {
	mark := peek(&m.mark)
	return mark != 0 && mark&labelled == 0
}

// Label returns m's label, or zero if it is not labelled.
func (m *Meter) Label() int {
	if mark := peek(&m.mark); mark&labelled != 0 {
		return int(mark / unit)
	}
	return 0
}

// SetLabel gives a meter that is not running a label from 1 to 8191. It must not race with Start.
//
//go:norace
func (m *Meter) SetLabel(label int) {
	m.setMark(uint16(label)*unit | labelled)
	m.PutOff()
}

// Start sets m running.
func (m *Meter) Start() { m.setMark(m.Count() + (firstReviewAfter-1)*unit) }

// firstReviewAfter is how many releases go by before a new lock's first review.
const firstReviewAfter = 8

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
func (m *Meter) PutOff() { m.aim(MostStride, 0) }

// Unflag is for a lock that has no record, and so no waiters. It puts the next review off if the flags say otherwise.
func (m *Meter) Unflag() {
	if m.Crowded() {
		m.PutOff()
	}
}

// Skip is PutOff for a lock that may have waiters. It keeps the flags.
func (m *Meter) Skip() { m.reviewAfter(MostStride) }

// reviewAfter makes the next review due after so many releases.
func (m *Meter) reviewAfter(releases int) { m.aim(releases, queued|gated) }

// DueWithin brings the next review forward, if it is more than so many releases away. A caller without the guard may
// erase a flag, as in PutOff.
func (m *Meter) DueWithin(releases int) {
	if !m.Blank() && m.DueIn() > releases {
		m.reviewAfter(releases)
	}
}

// DueIn returns after how many more releases a review is due. It is below one if that is due already.
func (m *Meter) DueIn() int { return 1 - m.overdue() }

// PutBack undoes DueWithin, given what DueIn would be without that.
func (m *Meter) PutBack(releases int) { m.reviewAfter(min(releases, MostStride)) }

// aim makes the next review due after so many releases, and clears the flags that are not in keep.
//
//go:norace
func (m *Meter) aim(releases int, keep uint16) {
	mark, ahead := peek(&m.mark), uint16(releases-1)*unit
	if mark&labelled != 0 {
		m.count = mark&^(unit-1) - ahead
		return
	}
	m.setMark(m.Count() + ahead | mark&keep)
}

// CountAfter returns what Count will be after so many more releases.
func (m *Meter) CountAfter(releases int) uint16 { return m.Count() + uint16(releases)*unit }

// Until returns how many releases are still to come before Count is the given one. It is negative if that has been passed.
func (m *Meter) Until(count uint16) int { return int(int16(count-m.Count())) / unit }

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
