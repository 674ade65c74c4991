package engine

import (
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
)

// Disabled reports whether lock is switched off. Its callers then go straight to the base lock.
//
// Switching a lock off need not wake anybody. While any goroutine is parked at the gate, another is on its way
// through it. That one sees the switch and wakes the next, and so the gate empties.
func Disabled(lock Lock) bool {
	return figures.AllOff() || figures.AnyNameOff() && disabledByName(lock)
}

func disabledByName(lock Lock) bool {
	if lock.Record() != nil {
		return OwnSheet(lock).NameOff()
	}
	s := peekSheet(lock)
	if s == nil {
		return figures.NameOff(lock.Meter())
	}
	return s.NameOff()
}

// disabled is Disabled for a passive goroutine, which holds the guard.
func (r *Record) disabled() bool {
	return figures.AllOff() || figures.AnyNameOff() && r.sheet.Load().NameOff()
}
