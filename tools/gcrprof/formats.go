package main

// This file is the profiles as package gcrpprof writes them. Values are found by
// name, so a profile may have others, in any order.

// A kind is the name of a profile, as in its text header and under /debug/pprof.
type kind string

const (
	mutexProfile       kind = "mutex"
	restrictionProfile kind = "restriction"
	holdProfile        kind = "holds"
)

// Indexes into values and valueNames.
const (
	contentions = iota
	passivations
	idleAdmissions
	turnAdmissions
	acquisitions
	activeSum
	spinNanos
	passiveNanos

	holdCount
	heldNanos
)

var valueNames = [...]string{
	"contentions", "passivations", "idle_admissions", "turn_admissions", "acquisitions", "active_sum", "spinning", "passive", "holds", "held",
}

// values are a sample's measurements, or their sums.
type values [len(valueNames)]int64

// valuesOf returns the names of the values that one of gcr's profiles has.
func valuesOf(k kind) []string {
	if k == holdProfile {
		return valueNames[holdCount:]
	}
	return valueNames[:holdCount]
}

func isTime(column int) bool {
	return column == spinNanos || column == passiveNanos || column == heldNanos
}

// formatVersion is that of both of gcr's profiles.
const formatVersion = "1"

func versionComment(k kind) string { return "gcr " + string(k) + " profile, format " }

// upToLabel has the upper bound of a sample's holds. It is above that of the samples before by a half at most.
const upToLabel = "up_to"

// setLabels is given a function that returns a label's text.
func (s *sample) setLabels(label func(key string) string) {
	s.lock, s.off, s.read = cutName(label("lock")), label("restriction") == "off", label("mode") == "read"
}
