package figures

import (
	"runtime"
	"sync/atomic"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/table"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A Source is the record to which a Sheet belongs. It must not keep its lock alive.
type Source interface {
	Guard() *step.Mutex
	Waiters() Waiters // needs the guard
}

// Waiters are the goroutines that wait for a lock now.
type Waiters struct {
	Passive          int32
	Writers, Readers int32 // of an RWMutex, which wait for each other and are not passive

	WriterSince, ReaderSince int64 // the clock when the first of each came
}

// A Sheet takes down what happens to one lock, from Open to Close. It can then be opened for another. Its methods need
// the guard of its source, unless they say otherwise.
type Sheet struct {
	fresh Counts // since the latest flush

	// The rest is seldom written.
	source         Source
	listed         table.Member[*Sheet]
	open, outlived bool // it is outlived once its lock is known to be gone; that is set under the shard's guard
	sited          bool // a waiter has given the lock its site
	group          atomic.Pointer[group]
	ages           ages
	flushedPassive int32  // how many were passive at the latest flush
	turnAt         uint64 // the lock's acquisitions at its latest turn
	sampledAt      uint64 // one more than its acquisitions at its latest sample in the restriction profile
	holds          atomic.Pointer[follower]
}

// NewSheet returns a closed sheet.
//
//go:norace
func NewSheet(source Source) *Sheet {
	s := &Sheet{source: source}
	s.listed.Value = s
	return s
}

// Open begins the figures of the lock that has the meter m, and sets that running.
//
//go:norace
func (s *Sheet) Open(m *advice.Meter) {
	shard := shardOf(m)
	shard.guard.Lock()
	if !m.Running() {
		shard.unlabel(m)
		m.Start()
	}
	shard.outlive(keyOf(m))
	shard.sheets.Add(&s.listed, keyOf(m))
	s.open, s.outlived = true, false
	s.setGroup(shard.groupOf(m))
	shard.guard.Unlock()
}

// OpenForLife is Open for a lock that owns its record. The sheet closes once that lock has been collected.
func (s *Sheet) OpenForLife(m *advice.Meter) {
	s.Open(m)
	if !step.Checked {
		runtime.AddCleanup(m, (*Sheet).closeAtLast, s)
	}
}

func (s *Sheet) closeAtLast() {
	race.Disable()
	defer race.Enable()
	s.source.Guard().Lock()
	defer s.source.Guard().Unlock()
	s.Close()
}

// Close hands on what s has counted. It does nothing if s is closed.
//
//go:norace
func (s *Sheet) Close() {
	if !s.open {
		return
	}
	s.flush(0)
	shard := shardAt(s.listed.Hash())
	shard.guard.Lock()
	shard.sheets.Remove(&s.listed)
	shard.guard.Unlock()
	s.setGroup(nil)
	s.stopFollowing()
	s.open, s.sited, s.fresh, s.turnAt, s.sampledAt = false, false, Counts{}, 0, 0
	s.ages = ages{older: s.ages.older[:0]}
}

// flush moves the fresh counts to the lock's group, if it has one, and to the totals.
//
//go:norace
func (s *Sheet) flush(passive int32) {
	c := &s.fresh
	c.Passivations += uint64(passive - s.flushedPassive)
	s.flushedPassive = passive
	if c.Site == 0 {
		return // nobody has waited
	}
	s.group.Load().absorb(c)
	*c = Counts{Site: c.Site, ActiveSet: c.ActiveSet, AcquisitionsPerTurn: c.AcquisitionsPerTurn}
}

// gather is flush for a sheet that stays open. If the lock has no group, the sheet gets one that is not tracked.
//
//go:norace
func (s *Sheet) gather() Waiters {
	if s.group.Load() == nil && s.fresh.Site != 0 {
		s.setGroup(new(group))
	}
	waiters := s.source.Waiters()
	s.flush(waiters.Passive)
	return waiters
}

//go:norace
func (s *Sheet) name() string { return s.group.Load().nameOrNone() }

// NameOff reports whether the switch for the lock's name is off. It needs no guard.
func (s *Sheet) NameOff() bool { return SwitchedOff(s.name()) }

// NoteSite is for a goroutine that has to wait for the lock whose meter is m. The first one gives the lock its site.
//
//go:norace
func (s *Sheet) NoteSite(m *advice.Meter) {
	if !s.sited {
		s.noteFirstWait(m)
	}
}

//go:norace
func (s *Sheet) noteFirstWait(m *advice.Meter) {
	s.sited = true
	if step.Checked {
		s.fresh.Site = 1
		return
	}
	s.fresh.Site = CallSite()
	if declared.Load() == nil || s.name() != "" {
		return
	}
	if name := declaredAt(s.fresh.Site); name != "" {
		joinName(m, name, nil)
		s.regroup(m)
	}
}

// WaitBegins is for a goroutine that goes passive at the given reading of the clock, and finds so many others.
//
//go:norace
func (s *Sheet) WaitBegins(now int64, others int32) Cohort {
	if others >= s.fresh.PeakPassive {
		s.fresh.PeakPassive = others + 1
	}
	return s.ages.join(now, others)
}

// WaitEnds is for a goroutine that is no longer passive.
//
//go:norace
func (s *Sheet) WaitEnds(cohort Cohort, waited time.Duration, entered, byTurn bool) {
	c := &s.fresh
	s.ages.leave(cohort)
	c.Passivations++
	c.Exclusive.add(waited, 1, entered)
	if !entered {
		return
	}
	c.LongestWait = max(c.LongestWait, waited)
	if byTurn {
		c.TurnAdmissions++
	} else {
		c.IdleAdmissions++
	}
}

// WriterWaited counts a writer's wait for readers.
//
//go:norace
func (s *Sheet) WriterWaited(waited time.Duration, entered bool) {
	s.fresh.Exclusive.add(waited, 1, entered)
}

// ReadersWaited counts n readers' waits of one length.
//
//go:norace
func (s *Sheet) ReadersWaited(waited time.Duration, n int32, entered bool) {
	s.fresh.Shared.add(waited, uint64(n), entered)
}

// Turn is given the lock's running count of acquisitions, and the number of active goroutines, as a turn begins.
//
//go:norace
func (s *Sheet) Turn(acquisitions uint64, active int) {
	c, weight := &s.fresh, float32(1)/16
	if c.ActiveSet == 0 {
		weight = 1
	}
	c.AcquisitionsPerTurn += (float32(acquisitions-s.turnAt) - c.AcquisitionsPerTurn) * weight
	c.ActiveSet += (float32(active) - c.ActiveSet) * weight
	s.turnAt = acquisitions
}

//go:norace
func (s *Sheet) LongHold() { s.fresh.LongHolds++ }

//go:norace
func (s *Sheet) NodeChange() { s.fresh.NodeChanges++ }
