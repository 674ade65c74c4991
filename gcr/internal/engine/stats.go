package engine

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/gcr/internal/switches"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A tally is what a record keeps for Stats, in the cache line that every waiter writes.
type tally struct {
	turnAdmissions, idleAdmissions, cancellations uint64
	longestWait                                   time.Duration
	turnAt                                        uint64  // acquisitions at the latest turn
	activeSet, perTurn                            float32 // averages of the last 16 or so turns
}

//go:norace
func (t *tally) left(entered, byTurn bool, wait time.Duration) {
	switch {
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

//go:norace
func (r *Record) needFigures(lock Lock) {
	if r.figures != nil {
		return
	}
	r.figures = new(figures.Set)
	if lock.Record() != nil {
		r.list(lock)
	}
}

// noteWait is for a goroutine that has to wait for lock. The first one gives the lock its site.
//
//go:norace
func (r *Record) noteWait(lock Lock) {
	if !r.sited {
		r.noteFirstWait(lock)
	}
}

//go:norace
func (r *Record) noteFirstWait(lock Lock) {
	r.needFigures(lock)
	r.sited = true
	if step.Checked {
		return
	}
	r.figures.Site = figures.CallSite()
	if r.figures.Name != "" || figures.Declared == nil {
		return
	}
	if name := figures.Declared(r.figures.Site); name != "" {
		r.keep(lock)
		r.name(name)
	}
}

//go:norace
func (r *Record) name(name string) {
	r.figures.Rename(name)
	r.nameOff.Set(switches.NameOff(name))
}

// snapshot returns the engine's part of a lock's Stats, and a copy of the figures that fill in the rest.
//
//go:norace
func (r *Record) snapshot() (stats figures.Stats, set figures.Set) {
	if r.figures != nil {
		set = r.figures.Copy()
	}
	t, writers, readers := &r.tally, 0, 0
	if r.annex != nil {
		writers, readers = r.annex.Waiting()
	}
	return figures.Stats{
		Waiting:             int(r.passive) + writers,
		ReadWaiting:         readers,
		Passive:             int(r.passive),
		PeakPassive:         int(r.peakPassive),
		ActiveSet:           float64(t.activeSet),
		AcquisitionsPerTurn: float64(t.perTurn),
		LongestWait:         t.longestWait,
		Passivations:        t.turnAdmissions + t.idleAdmissions + t.cancellations + uint64(r.passive),
		TurnAdmissions:      t.turnAdmissions,
		IdleAdmissions:      t.idleAdmissions,
		Disabled:            r.disabled(),
	}, set
}

// StatsOf returns a lock's figures, and makes it keep them from now on.
//
//go:norace
func StatsOf(lock Lock) figures.Stats {
	race.Disable()
	r := lockRecord(lock)
	r.keep(lock)
	stats, set := r.snapshot()
	r.guard.Unlock()
	race.Enable()
	set.Fill(&stats)
	return stats
}

// SetName labels a lock, and makes it keep its figures from now on.
//
//go:norace
func SetName(lock Lock, name string) {
	race.Disable()
	defer race.Enable()
	name = unseenCopy(name)
	r := lockRecord(lock)
	defer r.guard.Unlock()
	r.keep(lock)
	if name != r.figures.Name {
		r.name(name)
	}
}

// Parked returns how many goroutines are in a lock's lists. The race detector must be disabled.
func Parked(lock Lock) int {
	r := lockRecord(lock)
	defer r.guard.Unlock()
	crowd := r.crowd()
	parked := int(crowd.Queued + crowd.Parked)
	if r.annex != nil {
		writers, readers := r.annex.Waiting()
		parked += writers + readers
	}
	return parked
}

// AtGate returns how many goroutines are at a lock's gate. The race detector must be disabled.
func AtGate(lock Lock) int {
	r := lockRecord(lock)
	defer r.guard.Unlock()
	census := r.gate.Census()
	return int(census.Parked + census.Awake)
}

// Lent sweeps the table, and returns how many records it still has on loan.
func Lent() int {
	race.Disable()
	defer race.Enable()
	return records.Sweep()
}
