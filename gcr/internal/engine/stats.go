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
	turnAdmissions, idleAdmissions, cancellations uint64
	longHolds, nodeChanges                        uint64
	longestWait                                   time.Duration
	turnAt, sampledAt                             uint64  // acquisitions at the latest turn, and one more than at the latest sample
	activeSet, perTurn                            float32 // averages of the last 16 or so turns
}

//go:norace
func (t *tally) left(entered, byTurn bool, wait time.Duration, losses int32) {
	switch t.longHolds += uint64(losses); {
	case !entered:
		t.cancellations++
		return
	case byTurn:
		t.turnAdmissions++
	default:
		t.idleAdmissions++
	}
	t.longestWait = max(t.longestWait, wait)
}

//go:norace
func (t *tally) turn(acquisitions uint64, active int) {
	weight := float32(1) / 16
	if t.activeSet == 0 {
		weight = 1
	}
	t.perTurn += (float32(acquisitions-t.turnAt) - t.perTurn) * weight
	t.activeSet += (float32(active) - t.activeSet) * weight
	t.turnAt = acquisitions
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
		Passive:             int(r.passive),
		PeakPassive:         int(r.peakPassive),
		ActiveSet:           float64(t.activeSet),
		AcquisitionsPerTurn: float64(t.perTurn),
		LongestWait:         t.longestWait,
		Passivations:        t.turnAdmissions + t.idleAdmissions + t.cancellations + uint64(r.passive),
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

// Parked returns how many goroutines are in a lock's lines. The race detector must be disabled.
func Parked(lock Lock) int {
	r := lockRecord(lock)
	defer r.guard.Unlock()
	crowd := r.crowd()
	return int(crowd.Queued + crowd.Parked)
}

// Lent sweeps the table, and returns how many records it still has on loan.
func Lent() int {
	race.Disable()
	defer race.Enable()
	return records.Sweep()
}
