// Package model is a deterministic discrete-event model of a many-core machine and of Go's
// scheduler on it. The real locks run on it through the hooks of the interleaving
// checker. bench/model.md says what it leaves out.
package model

import "github.com/gcrlock/gcrlock/bench/internal/workload"

// A Machine is a topology and its prices. Times are in nanoseconds.
type Machine struct {
	Name                   string
	Sockets, Groups, Cores int // groups share a cache; each count is within the one before
	Threads                int // of a core

	// What a cache line takes to move within a group, within a socket, and between sockets.
	Near, Far, Remote float64
	workload.Primitives
}

// MostCPUs is the size of the largest machine that can be modelled.
const MostCPUs = 256

// CPUs returns the number of logical CPUs.
func (m Machine) CPUs() int { return m.Sockets * m.Groups * m.Cores * m.Threads }

// Socket returns a CPU's socket. CPUs are numbered to spread out, as the kernel spreads
// threads: over sockets first, then groups, then cores.
func (m Machine) Socket(cpu int) int { return cpu % m.Sockets }

// siblings is the time between two threads of one core.
const siblings = 9

// move returns what a cache line takes from one CPU to another.
func (m Machine) move(from, to int) float64 {
	switch apart := from - to; {
	case apart%m.Sockets != 0:
		return m.Remote
	case apart%(m.Sockets*m.Groups) != 0:
		return m.Far
	case apart%(m.Sockets*m.Groups*m.Cores) != 0:
		return m.Near
	}
	return siblings
}

// Flat returns a machine whose CPUs are all equally far apart.
func Flat(name string, cpus int, move float64, p workload.Primitives) Machine {
	return Machine{name, 1, 1, cpus, 1, move, move, move, p}
}

// Measured are the primitives of a two-core AMD EPYC guest, where waking a thread is dear.
var Measured = workload.Primitives{Atomic: 11, Clock: 47, Pause: 50, Switch: 440, Signal: 9000, Wake: 65000, Loop: 17}

// assumed returns the primitives of a machine that we do not have. Reports put the waking
// of a thread on real hardware at 2 to 25 µs; the rest are round figures for a 3 GHz core.
func assumed(atomic float64) workload.Primitives {
	return workload.Primitives{Atomic: atomic, Clock: 30, Pause: 21, Switch: 110, Signal: 2500, Wake: 25000, Loop: 5}
}

// The modelled machines. The prices of moves are the medians in the README of
// nviennot/core-to-core-latency, and the Graviton2's atomic is from BENCHMARKS.md of
// puzpuzpuz/xsync. An atomic is given 6 ns on the Xeons and 2.4 on the EPYCs, as in guests
// on such CPUs.
var (
	TwoCores  = Flat("epyc-2", 2, 45, Measured)
	OneSocket = Flat("xeon-16", 16, 51, assumed(6))
	Graviton2 = Flat("graviton2-64", 64, 47, assumed(7.6))
	X62       = Machine{"x6-2-40", 2, 1, 10, 2, 44, 44, 118, assumed(6)}
	TwoEPYCs  = Machine{"epyc-192", 2, 6, 8, 2, 23, 107, 197, assumed(2.4)}

	Machines = []Machine{TwoCores, OneSocket, X62, Graviton2, TwoEPYCs}
)
