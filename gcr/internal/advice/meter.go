// Package advice says who should go to the gate, when to wake one more, and how long to watch
// or spin. Any answer is safe, and a wrong one costs only time.
//
// It is given copies of counts, and returns values. It never sees the plain lock or the gate, so
// it can change nothing of theirs.
package advice

import "github.com/gcrlock/gcrlock/internal/step"

// A Meter counts a lock's releases, so that a Lock need read the clock only now and then.
// It is plain memory inside the lock, and stays zero until the lock is first waited for.
type Meter struct {
	count uint16 // in units; only the holder writes it
	mark  uint16 // the last count before a look is due, and the flags; written under the guard, but for PutOff
}

const (
	queued = 1 << iota // some goroutines wait in the plain lock's line
	gated              // some are at the gate
	unit               // one release

	// MostStride is the most releases between two looks. It is a quarter of the count's range.
	MostStride = 1 << 12
)

// Release counts a release by the holder, before it unlocks. It reports whether a look is due.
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

// Running reports whether m is counting. Once it is, it never stops.
func (m *Meter) Running() bool { return peek(&m.mark) != 0 }

// Count returns a number that each release changes.
func (m *Meter) Count() uint16 { return peek(&m.count) }

// Due reports whether a look is due.
func (m *Meter) Due() bool { return m.overdue() > 0 }

// Crowded reports whether any goroutine is passive.
func (m *Meter) Crowded() bool { return m.has(queued | gated) }

// overdue returns how many releases have found a look due.
func (m *Meter) overdue() int {
	mark := peek(&m.mark)
	if mark == 0 {
		return 0
	}
	return int(int16(m.Count()-mark&^(unit-1))) / unit
}

// PutOff delays the next look for as long as it can be. It is for a lock that nobody waits for. A
// caller without the guard may erase the flag of a waiter that has just come, which costs only time.
func (m *Meter) PutOff() { m.setMark(m.Count() + (MostStride-1)*unit) }

// Skip is PutOff for a lock that may have waiters.
func (m *Meter) Skip() { m.lookAfter(MostStride) }

// lookAfter makes the next look due after so many releases.
func (m *Meter) lookAfter(releases int) {
	m.setMark(m.Count() + uint16(releases-1)*unit | peek(&m.mark)%unit)
}

func (m *Meter) has(flags uint16) bool { return peek(&m.mark)&flags != 0 }

// flag records where goroutines are waiting.
func (m *Meter) flag(atGate, inLine bool) {
	mark := peek(&m.mark)
	next := mark &^ (gated | queued)
	if atGate {
		next |= gated
	}
	if inLine {
		next |= queued
	}
	if next != mark {
		m.setMark(next)
	}
}

//go:norace
func (m *Meter) setMark(mark uint16) {
	if step.Racy(); mark == 0 {
		mark -= unit
	}
	m.mark = mark
}
