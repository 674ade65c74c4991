package engine

import (
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/gcr/internal/lifetime"
	"github.com/gcrlock/gcrlock/gcr/internal/table"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A listing is how a record that a lock owns can be found, until that lock has been collected. Borrowed
// records are found in their own table. No record points to its lock.
type listing struct {
	guard  step.Mutex
	record *Record
	life   *lifetime.Life // the record's, which this may read without the record's guard
}

var listings table.Table[listing, *listing]

func (l *listing) Guard() *step.Mutex { return &l.guard }

//go:norace
func (l *listing) Need() table.Need {
	switch {
	case l.record == nil:
		return table.Idle
	case l.life.Over():
		return table.Dead
	}
	return table.Needed
}

// Drop takes a record's guard under a table's. That is the opposite of list's order, but is safe, since
// nobody can list the record of a lock that has been collected.
//
//go:norace
func (l *listing) Drop() (reusable bool) {
	if r := l.record; r != nil {
		r.guard.Lock()
		r.Drop()
		r.guard.Unlock()
	}
	return false
}

// list makes the record that lock owns known to everyRecord.
//
//go:norace
func (r *Record) list(lock Lock) {
	r.life = lifetime.Of(unsafe.Pointer(lock.Meter()))
	l := listings.Lock(uintptr(unsafe.Pointer(r)), true)
	l.record, l.life = r, r.life
	l.guard.Unlock()
}

// everyRecord returns the records of all locks that have figures, and perhaps some others.
//
//go:norace
func everyRecord() []*Record {
	all := records.All()
	for _, l := range listings.All() {
		l.guard.Lock()
		if l.record != nil {
			all = append(all, l.record)
		}
		l.guard.Unlock()
	}
	return all
}

// EveryLock yields the Stats of each lock that has figures, and whether the lock is still alive. It may also
// yield some that have no name and no waits.
func EveryLock(yield func(stats figures.Stats, alive bool) bool) { everyLock(false, yield) }

// EveryLockSinceNamed is EveryLock without the waits from before a lock got its present name, which
// are among the retired. gcrprom calls it, so it must stay as it is.
func EveryLockSinceNamed(yield func(stats figures.Stats, alive bool) bool) { everyLock(true, yield) }

//go:norace
func everyLock(sinceNamed bool, yield func(figures.Stats, bool) bool) {
	race.Disable()
	all := everyRecord()
	race.Enable()
	for _, r := range all {
		race.Disable()
		r.guard.Lock()
		known, alive := r.figures != nil, r.life == nil || !r.life.Over()
		stats, set := r.snapshot()
		r.guard.Unlock()
		race.Enable()
		if sinceNamed {
			set = set.SinceNamed()
		}
		set.Fill(&stats)
		if known && !yield(stats, alive) {
			return
		}
	}
}
