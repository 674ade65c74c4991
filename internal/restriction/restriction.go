// Package restriction defines what a restriction profile holds, for the code that
// writes one and the code that reads it. Saved profiles must stay readable: readers
// find values by name, so new ones may be added but none renamed.
package restriction

// Indexes into Values and Types.
const (
	Contentions    = iota // calls that found no room
	Passivations          // calls that parked
	IdleAdmissions        // admitted because the lock had room
	TurnAdmissions        // admitted at the end of a turn
	Acquisitions          // of the lock, by anyone, since its previous sample
	ActiveSum             // size of the active set, summed over contentions
	SpinNanos
	PassiveNanos
	numValues
)

// Values are the measurements of a wait, or their sums.
type Values [numValues]int64

// Types are the profile's sample types.
var Types = [numValues]struct{ Name, Unit string }{
	Contentions:    {"contentions", "count"},
	Passivations:   {"passivations", "count"},
	IdleAdmissions: {"idle_admissions", "count"},
	TurnAdmissions: {"turn_admissions", "count"},
	Acquisitions:   {"acquisitions", "count"},
	ActiveSum:      {"active_sum", "count"},
	SpinNanos:      {"spinning", "nanoseconds"},
	PassiveNanos:   {"passive", "nanoseconds"},
}

const (
	// Version numbers the format. A protobuf has it in a comment, after
	// VersionComment, and the text form in its "format" line.
	Version        = "1"
	VersionComment = "gcr restriction profile, format "

	// TextHeader is the first line of the text form.
	TextHeader = "--- restriction:"

	// The labels of a sample. An unnamed lock has no LockLabel.
	LockLabel = "lock"
	NodeLabel = "node"
)
