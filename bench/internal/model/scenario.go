package model

// Locks of the model besides those that package workload names.
const (
	MCS       = "mcs-spin"
	TTAS      = "ttas"
	Ticket    = "ticket"
	AtomicAdd = "add" // no lock: one atomic addition to a shared word
)

// A Scenario is goroutines that use one lock in a loop. Times are in nanoseconds.
type Scenario struct {
	Machine           Machine
	Lock, Variant     string // as in a workload.Spec
	Procs, Goroutines int
	Pinned            bool
	Visitors          int // more goroutines, which pause for about 0.2 ms after each hold

	Inside, Outside float64
	Depth           int     // lines of data that a critical section waits for, one after another
	WriteShare      float64 // for reader/writer locks

	Warmup, Duration float64
}

// Onset is the millisecond, counted from 1, whose throughput an Outcome gives apart.
const Onset = 5

// An Outcome is what a Scenario did after its warm-up.
type Outcome struct {
	Rate      float64 // operations a second
	OnsetRate float64 // 0 unless the warm-up covers Onset
	Cores     float64 // running or spinning
	Moves     float64 // of cache lines, for each operation

	// The longest that any goroutine went without finishing an operation, visitors aside. And the
	// mean time of a visitor's operation.
	LongestWait, VisitTime float64
}
