//go:build gcrcheck

package step

import "github.com/gcrlock/gcrlock/internal/sim"

// Checked reports whether the checker is built in.
const Checked = true

// Point marks a step.
func Point() { sim.Point() }

// A Mutex guards a lock's bookkeeping.
type Mutex struct{ locked bool }

func (m *Mutex) Lock() {
	sim.Await(func() bool { return !m.locked })
	m.locked = true
}

func (m *Mutex) TryLock() bool {
	sim.Point()
	was := m.locked
	m.locked = true
	return !was
}

func (m *Mutex) Unlock() {
	if !m.locked {
		panic("unlock of an unlocked guard")
	}
	m.locked = false
}
