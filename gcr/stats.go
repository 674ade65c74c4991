package gcr

import (
	"runtime"
	"time"

	"github.com/gcrlock/gcrlock/internal/race"
)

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
	TurnAdmissions uint64 // admissions at the end of a turn
	IdleAdmissions uint64 // admissions because the lock had room
	LongHolds      uint64 // times the watcher parked because the lock stayed held
	NodeChanges    uint64 // admissions on another NUMA node than the one before
}

// Stats returns a snapshot of m.
//
// A Mutex is too small to hold its figures. It borrows room for them while it is
// contended, and may lose them afterwards. From the first call of Stats or SetName
// it keeps them for as long as it lives, in about half a kilobyte.
func (m *Mutex) Stats() Stats { return statsOf((*mutexSet)(m)) }

// SetName labels m in its Stats and in the restriction profile.
func (m *Mutex) SetName(name string) { setName((*mutexSet)(m), name) }

// A tally is what a queue keeps for Stats and the restriction profile.
type tally struct {
	peakPassive                    int
	activeSet, perTurn             average
	longestWait                    time.Duration
	passivations                   uint64
	turnAdmissions, idleAdmissions uint64
	longHolds, nodeChanges         uint64
	sampledAt                      uint64 // acquisitions at the latest sample
	sampled                        bool
}

// censusTime is the window in which Ps are counted to estimate the active set.
const censusTime = 500 * time.Microsecond

// An average follows the last 32 or so values.
type average struct{ value, count float64 }

//go:norace
func (a *average) add(v float64) {
	a.count = min(a.count+1, 32)
	a.value += (v - a.value) / a.count
}

//go:norace
func (t *tally) passivated(passive int) {
	t.passivations++
	t.peakPassive = max(t.peakPassive, passive)
}

//go:norace
func (t *tally) turn(acquisitions uint64) { t.perTurn.add(float64(acquisitions)) }

//go:norace
func (t *tally) census(active int) { t.activeSet.add(float64(active)) }

//go:norace
func (t *tally) admitted(atTurnEnd bool, wait time.Duration, changedNode bool) {
	if atTurnEnd {
		t.turnAdmissions++
	} else {
		t.idleAdmissions++
	}
	if changedNode {
		t.nodeChanges++
	}
	t.longestWait = max(t.longestWait, wait)
}

//go:norace
func statsOf(lock activeSet) Stats {
	race.Disable()
	q := lock.lockQueue()
	first := q.keep()
	t := &q.tally
	stats := Stats{
		Name:                q.name,
		Passive:             q.passive,
		PeakPassive:         t.peakPassive,
		ActiveSet:           t.activeSet.value,
		AcquisitionsPerTurn: t.perTurn.value,
		LongestWait:         t.longestWait,
		Passivations:        t.passivations,
		TurnAdmissions:      t.turnAdmissions,
		IdleAdmissions:      t.idleAdmissions,
		LongHolds:           t.longHolds,
		NodeChanges:         t.nodeChanges,
	}
	q.guard.Unlock()
	race.Enable()
	if first {
		runtime.AddCleanup(lock.word(), (*queue).giveBack, q)
	}
	return stats
}

//go:norace
func setName(lock activeSet, name string) {
	statsOf(lock) // keeps the queue
	race.Disable()
	q := lock.lockQueue()
	q.name = string(append([]byte(nil), name...)) // bytes that the race detector saw nobody write
	q.guard.Unlock()
	race.Enable()
}

// keep stops the table from taking q back, and reports whether that is news.
//
//go:norace
func (q *queue) keep() bool {
	first := !q.kept
	q.kept = true
	return first
}

// giveBack undoes keep once the lock has been collected. It takes the guard.
//
//go:norace
func (q *queue) giveBack() {
	race.Disable()
	q.guard.Lock()
	q.kept, q.name = false, ""
	q.guard.Unlock()
	race.Enable()
}
