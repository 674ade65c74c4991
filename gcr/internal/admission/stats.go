package admission

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/policy"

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
func (t *tally) turn(acquisitions uint64, active int) {
	t.perTurn.add(float64(acquisitions))
	t.activeSet.add(float64(max(active, 1)))
}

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

// StatsOf returns a lock's figures, and makes it keep them from now on.
//
//go:norace
func StatsOf(lock Lock) Stats {
	race.Disable()
	defer race.Enable()
	q := lockQueue(lock)
	defer q.guard.Unlock()
	q.keep(lock.Word())
	t := &q.tally
	return Stats{
		Name:                q.label.name,
		Passive:             q.allPassive(),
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
	q := lockQueue(lock)
	defer q.guard.Unlock()
	q.keep(lock.Word())
	q.label.name = string(append([]byte(nil), name...)) // bytes that the race detector saw nobody write
}

// A Census is what a queue is doing now.
type Census struct {
	Passive, Parked, Sparse int
	Settled                 int // the size of active set that the governor has found best
}

// CensusOf is for a caller that has the race detector disabled.
//
//go:norace
func CensusOf(lock Lock) Census {
	q := lockQueue(lock)
	defer q.guard.Unlock()
	return Census{q.allPassive(), q.allParked(), q.passive[policy.Sparse], q.governor.Settled()}
}

// Lent sweeps the table, and returns how many queues it still has on loan.
func Lent() int {
	race.Disable()
	defer race.Enable()
	return queues.Sweep()
}
