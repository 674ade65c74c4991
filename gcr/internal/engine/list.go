package engine

import (
	"unsafe"
	"weak"

	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/gcr/internal/table"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A listing is how a record that a lock owns can be found. Borrowed records are found in their table.
type listing struct {
	guard   step.Mutex
	record  weak.Pointer[Record] // a record that a lock owns points back to that lock
	figures *figures.Set         // the record's, for when it is gone
}

var listings table.Table[listing, *listing]

func (l *listing) Guard() *step.Mutex { return &l.guard }

//go:norace
func (l *listing) Need() table.Need {
	switch {
	case l.figures == nil:
		return table.Idle
	case l.record.Value() == nil:
		return table.Dead
	}
	return table.Needed
}

//go:norace
func (l *listing) Drop() {
	if l.figures != nil {
		l.figures.Retire()
	}
	l.figures = nil
}

// list makes a record that a lock owns known to everyRecord.
//
//go:norace
func (r *Record) list() {
	l := listings.Lock(uintptr(unsafe.Pointer(r)), true)
	defer l.guard.Unlock()
	l.Drop() // an earlier record may have had this address
	l.record, l.figures = weak.Make(r), r.figures
}

// everyRecord returns the records of all locks that have figures, and perhaps some others.
//
//go:norace
func everyRecord() []*Record {
	all := records.All()
	for _, l := range listings.All() {
		l.guard.Lock()
		if r := l.record.Value(); r != nil {
			all = append(all, r)
		}
		l.guard.Unlock()
	}
	return all
}

// EveryLock yields the Stats of each lock that has figures, and whether the lock is still alive.
// gcrprom calls it, so it must stay as it is.
//
//go:norace
func EveryLock(yield func(stats figures.Stats, alive bool) bool) {
	race.Disable()
	all := everyRecord()
	race.Enable()
	for i, r := range all {
		all[i] = nil // keep no lock alive for longer than it takes to read it
		race.Disable()
		r.guard.Lock()
		known, alive := r.figures != nil, r.life == nil || !r.life.Over()
		stats, set := r.snapshot()
		r.guard.Unlock()
		race.Enable()
		set.Fill(&stats)
		if known && !yield(stats, alive) {
			return
		}
	}
}
