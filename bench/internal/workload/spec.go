// Package workload runs one measurement: one workload, on one lock, for a fixed time.
//
// Run waits for its goroutines, unless it is told that they may be stuck in a collapsed lock.
package workload

import (
	"fmt"
	"runtime"
	"time"

	"github.com/gcrlock/gcrlock/gcr/gcrpprof"
)

// The workloads.
const (
	Uncontended = "uncontended" // one goroutine, Lock and Unlock alone
	Timed       = "timed"       // fixed work inside and outside the lock
	AVL         = "avl"         // the paper's tree
	Counter     = "counter"     // one increment of a map's entry
	Handoff     = "handoff"     // AVL, timing Unlock to the next Lock's return
	ReadWrite   = "rw"          // short reads and writes of a shared table
	Mixed       = "program"     // groups of goroutines with different roles
	Wicked      = "wicked"      // a model of Kyoto Cabinet's kccachetest
)

// What a goroutine does between acquisitions, besides its outside work.
const (
	Gosched = "gosched"
	Channel = "channel"
	Spawn   = "spawn"
	Syscall = "syscall" // in a Program only
)

// Additions to the Timed workload.
const (
	Sleeper          = "sleeper"
	Visitor          = "visitor"
	Bystanders       = "bystanders"
	Nested           = "nested"
	Cond             = "cond"
	Deadlines        = "deadlines"
	DeadlineVisitors = "deadline-visitors"
)

// Additions to the ReadWrite workload, in which every call has a context.
const (
	RWDeadlines   = "rw-deadlines"
	RWNoDeadlines = "rw-no-deadlines"
)

// Units of the metrics that Run returns.
const (
	Throughput    = "ops/s"
	Cores         = "cores"
	Unfairness    = "unfairness"
	LongestWait   = "max-wait-ns"
	Median        = "p50-ns"
	P99           = "p99-ns"
	LightMedian   = "light-p50-ns" // of a server's requests that take no hot lock
	LightP99      = "light-p99-ns"
	LateP99       = "late-p99-ns" // past the deadline, of the calls that missed theirs
	Latest        = "late-max-ns"
	HandoffTime   = "handoff-ns"
	NodeChanges   = "node-changes/handover"
	VisitorMedian = "visitor-p50-ns"
	VisitorP99    = "visitor-p99-ns"
	BystanderRate = "bystander-ops/s"
	FirstGroup    = "first-group-ops/s"
	LastGroup     = "last-group-ops/s"
	Unscheduled   = "unscheduled"     // goroutines that never ran
	Latency       = "core-to-core-ns" // just before a run that the model can predict
)

// A Spec describes a measurement.
type Spec struct {
	Workload   string
	Lock       string
	Variant    string // how Lock is wrapped: see Variants
	Goroutines int
	Procs      int // GOMAXPROCS

	Inside, Outside time.Duration
	Between, Extra  string
	WriteShare      float64 // for ReadWrite; for Uncontended, 0 takes the read lock
	Program         Program // for Mixed, whose Lock is Sync, GCR or GCRCond
	Keys            int     // for Wicked
	Pin             bool    // pin the goroutines to the NUMA nodes in turn
	ProfileRate     int     // for gcrpprof.SetRate
	HoldRate        int     // for gcrpprof.SetHoldRate
	TimeWaits       bool    // time every round of every goroutine, for LongestWait and P99
	Abandon         bool    // leave the goroutines running, since the process will end

	StepsPerNs       float64   // from Calibrate, so that all locks get the same work
	Start            time.Time // when to begin, if processes must begin together
	Warmup, Duration time.Duration
}

// Metrics are results by unit.
type Metrics map[string]float64

// Run makes the measurement.
func Run(spec Spec) (Metrics, error) {
	if procs := runtime.GOMAXPROCS(spec.Procs); !spec.Abandon {
		defer runtime.GOMAXPROCS(procs)
	}
	gcrpprof.SetRate(spec.ProfileRate)
	gcrpprof.SetHoldRate(spec.HoldRate)
	r := newRun(spec)
	var setUp func() error
	switch spec.Workload {
	case Uncontended:
		return uncontended(spec)
	case Timed, AVL, Handoff, Counter:
		setUp = r.setUpExclusive
	case ReadWrite:
		setUp = r.setUpReadWrite
	case Mixed:
		setUp = r.setUpProgram
	case Wicked:
		setUp = r.setUpWicked
	default:
		return nil, fmt.Errorf("unknown workload %q", spec.Workload)
	}
	if err := setUp(); err != nil {
		return nil, err
	}
	if spec.Workload != Timed && spec.Workload != ReadWrite || spec.Procs < 2 || spec.Procs > runtime.NumCPU() {
		return r.measure()
	}
	before := CoreLatency()
	m, err := r.measure()
	if err == nil {
		m[Latency] = float64(before)
	}
	return m, err
}
