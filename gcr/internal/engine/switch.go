package engine

import (
	"github.com/gcrlock/gcrlock/gcr/internal/switches"
	"github.com/gcrlock/gcrlock/internal/race"
)

// Disabled reports whether lock is switched off. Its callers then go straight to the base lock.
//
// Switching a lock off need not wake anybody. While any goroutine is parked at the gate, another is on its way
// through it. That one sees the switch and wakes the next, and so the gate empties.
//
//go:norace
func Disabled(lock Lock) bool {
	if switches.AllOff() {
		return true
	}
	if !switches.AnyNameOff() || !lock.Meter().Running() { // the meter of a named lock is running
		return false
	}
	r := lock.Record()
	if r == nil {
		r = records.Peek(address(lock.Meter()))
	}
	return r != nil && r.nameOff.Get()
}

//go:norace
func (r *Record) disabled() bool { return switches.AllOff() || r.nameOff.Get() }

// SetEnabled sets the switch for all locks, and reports whether that changed it.
func SetEnabled(on bool) (changed bool) {
	race.Disable()
	defer race.Enable()
	return switches.SetAll(on)
}

// SetEnabledFor sets the switch for a name, and tells the locks that have it. A lock that is being
// named meanwhile is either found here, or finds the switch already set.
//
//go:norace
func SetEnabledFor(name string, on bool) (changed bool) {
	race.Disable()
	defer race.Enable()
	changed = switches.SetName(unseenCopy(name), on)
	for _, r := range everyRecord() {
		r.guard.Lock()
		if r.figures != nil {
			r.nameOff.Set(switches.NameOff(r.figures.Name))
		}
		r.guard.Unlock()
	}
	return changed
}

// unseenCopy returns s in bytes that the race detector saw nobody write.
//
//go:norace
func unseenCopy(s string) string { return string(append([]byte(nil), s...)) }
