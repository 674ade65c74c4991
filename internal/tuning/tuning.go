// Package tuning holds the settings behind gcr's options. Tests and benchmarks
// reach through it to the ones that users have no need of.
package tuning

// A Config is the settings of one wrapped lock. Zero fields mean the default.
type Config struct {
	PassiveAt        int  // arrivals go passive when this many are active
	RejoinAt         int  // the watcher joins when at most this many are
	TurnAcquisitions int  // a turn's length, in place of a time
	MaxBackoff       int  // most spin hints between the watcher's polls, in place of naps
	AlwaysOn         bool // restriction, and NUMA's preference, whatever is measured
	SharedCounter    bool // one counter of active goroutines, not ingress and egress

	NUMA      bool
	MaxPinned int
	Machine   *Machine // nil means the real one
}

// A Machine is a NUMA topology as a lock sees it.
type Machine struct {
	Nodes       []int // ids of the nodes that have CPUs, ascending
	CurrentNode func() int
	Pin         func(node int) (unpin func() error, err error)
}
