package main

// This file is the restriction profile as package gcrpprof writes it. Values are found by
// name, so a profile may have others, in any order.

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
)

var valueNames = [...]string{"contentions", "passivations", "idle_admissions", "turn_admissions", "acquisitions", "active_sum", "spinning", "passive"}

// values are a sample's measurements, or their sums.
type values [len(valueNames)]int64

const (
	formatVersion     = "1"
	versionComment    = "gcr restriction profile, format "
	restrictionHeader = "--- restriction:"
	lockLabel         = "lock"
)
