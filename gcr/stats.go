package gcr

import "time"

// Stats is a snapshot of how restriction is working on one lock. It marshals to
// JSON as it is. Only contended calls keep these figures up to date, so a lock
// that nobody waits for reports zeros.
type Stats struct {
	Name string // from SetName

	Passive     int // goroutines that are passive now
	PeakPassive int // the most that were at once

	// Averages over recent turns. ActiveSet is an estimate: the number of Ps on
	// which the lock was seen in use.
	ActiveSet           float64
	AcquisitionsPerTurn float64

	LongestWait time.Duration // the longest from going passive to admission

	// Counters that only grow.
	Passivations   uint64 // calls that went passive
	TurnAdmissions uint64 // admissions at the end of a turn, or by a reservation
	IdleAdmissions uint64 // admissions because the lock had room
	LongHolds      uint64 // times a woken goroutine found that the lock stayed held
	NodeChanges    uint64 // admissions on another NUMA node than the one before
}
