package engine

import (
	"github.com/gcrlock/gcrlock/gcr/internal/switches"
	"github.com/gcrlock/gcrlock/internal/race"
)

// Disabled reports whether lock is switched off. Its callers then go straight to the plain lock.
//
// A switch has to wake nobody. While any goroutine is parked at the gate, another is on its way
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

// SetEnabled sets the switch for all locks.
func SetEnabled(on bool) {
	race.Disable()
	defer race.Enable()
	switches.SetAll(on)
}

// SetEnabledFor sets the switch for a name, and tells the locks that have it. A lock that is being
// named meanwhile is either found here, or finds the switch already set.
//
//go:norace
func SetEnabledFor(name string, on bool) {
	race.Disable()
	defer race.Enable()
	switches.SetName(unseenCopy(name), on)
	for _, r := range everyRecord() {
		r.guard.Lock()
		if r.figures != nil {
			r.nameOff.Set(switches.NameOff(r.figures.Name))
		}
		r.guard.Unlock()
	}
}

// unseenCopy returns s in bytes that the race detector saw nobody write.
//
//go:norace
func unseenCopy(s string) string { return string(append([]byte(nil), s...)) }
