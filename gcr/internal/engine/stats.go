package engine

import (
	"time"

	"github.com/gcrlock/gcrlock/internal/race"
)

// Stats has the fields of gcr.Stats, which documents them.
type Stats struct {
	Name                                         string
	Passive, PeakPassive                         int
	ActiveSet, AcquisitionsPerTurn               float64
	LongestWait                                  time.Duration
	Passivations, TurnAdmissions, IdleAdmissions uint64
	LongHolds, NodeChanges                       uint64
}

// A tally is what a record keeps for Stats and the restriction profile.
type tally struct {
	peakPassive                    int
	activeSet, perTurn             average
	longestWait                    time.Duration
	passivations                   uint64
	turnAdmissions, idleAdmissions uint64
	longHolds, nodeChanges         uint64
	admittedAt, sampledAt          uint64 // acquisitions at the latest admission, and the latest sample
	sampled                        bool
}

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

// admitted is given the lock's running count of acquisitions, and the size of its active set.
//
//go:norace
func (t *tally) admitted(byTurn bool, wait time.Duration, acquisitions uint64, active int) {
	if byTurn {
		t.turnAdmissions++
	} else {
		t.idleAdmissions++
	}
	t.longestWait = max(t.longestWait, wait)
	t.perTurn.add(float64(acquisitions - t.admittedAt))
	t.activeSet.add(float64(active))
	t.admittedAt = acquisitions
}

// StatsOf returns a lock's figures, and makes it keep them from now on.
//
//go:norace
func StatsOf(lock Lock) Stats {
	race.Disable()
	defer race.Enable()
	r := lockRecord(lock)
	defer r.guard.Unlock()
	r.keep(lock)
	t := &r.tally
	return Stats{
		Name:                r.label.name,
		Passive:             r.passive,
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
}

// SetName labels a lock, and makes it keep its figures from now on.
//
//go:norace
func SetName(lock Lock, name string) {
	race.Disable()
	defer race.Enable()
	r := lockRecord(lock)
	defer r.guard.Unlock()
	r.keep(lock)
	r.label.name = string(append([]byte(nil), name...)) // bytes that the race detector saw nobody write
}

// A Census is what a lock's waiters are doing now.
type Census struct {
	Passive, Parked, Gated int
	Settled                int // the size of active set that the governor has found best
}

// CensusOf is for a caller that has the race detector disabled.
//
//go:norace
func CensusOf(lock Lock) Census {
	r := lockRecord(lock)
	defer r.guard.Unlock()
	crowd := r.crowd()
	return Census{r.passive, int(crowd.Queued + crowd.Parked), int(crowd.Parked + crowd.Up), r.adviser.Settled()}
}

// Lent sweeps the table, and returns how many records it still has on loan.
func Lent() int {
	race.Disable()
	defer race.Enable()
	return records.Sweep()
}
