package engine

import (
	"os"
	"runtime"
	"strings"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/table"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// records lends records to the locks that are contended, which is how a lock fits in 8 bytes.
var records table.Table[Record, *Record]

// address identifies a lock without keeping it alive. A lock that reaches a slow path
// has escaped from the stack, and nothing else moves.
func address(meter *advice.Meter) uintptr { return uintptr(unsafe.Pointer(meter)) }

// lockRecord returns a lock's record, with its guard held. The lock must be alive.
//
//go:norace
func lockRecord(lock Lock) *Record { return lockRecordIf(lock, true) }

// lockRecordIf is lockRecord, but returns nil if the lock has no record and borrow is false.
//
//go:norace
func lockRecordIf(lock Lock, borrow bool) *Record {
	if r := lock.Record(); r != nil {
		r.guard.Lock()
		return r
	}
	r := records.Lock(address(lock.Meter()), borrow)
	if r != nil && (r.rules == nil || !lock.Meter().Running()) {
		r.start(lock.Meter())
	}
	return r
}

// start readies a borrowed record.
//
//go:norace
func (r *Record) start(meter *advice.Meter) {
	// Any figures were left by an earlier lock at this address, and its lines are empty.
	if r.label != nil {
		r.label.cleanup.Stop()
	}
	r.rules, r.label, r.tally, r.peakPassive = &defaultRules, nil, tally{}, 0
	r.adviser.Start(&defaultRules.Rules, meter)
}

// findRecord is lockRecord for a lock that may be gone. It returns nil if there is no record.
//
//go:norace
func findRecord(lock Lock) *Record {
	if lock.Record() != nil {
		return lockRecord(lock)
	}
	return records.Lock(address(lock.Meter()), false)
}

// A label marks a lock whose owner cares about its figures, so that it keeps its record.
type label struct {
	name    string
	dead    step.Uint64 // 1 once the lock has been collected
	cleanup runtime.Cleanup
}

func (r *Record) Guard() *step.Mutex { return &r.guard.Mutex }

// Need tells the table whether it may drop r.
//
//go:norace
func (r *Record) Need() table.Need {
	switch {
	case r.passive > 0:
		return table.Needed
	case r.label == nil:
		return table.Idle
	case r.label.dead.Load() != 0:
		return table.Dead
	}
	return table.Needed
}

// A cleanup on a small object is fatal under this setting of the runtime's.
var checksFinalizers = strings.Contains(os.Getenv("GODEBUG"), "checkfinalizers=1")

// keep makes r last as long as its lock. It takes a cleanup to tell: a weak pointer is cleared
// while a finalizer can still reach the lock. In memory that Go did not allocate, r lasts until
// another lock has the address.
//
//go:norace
func (r *Record) keep(lock Lock) {
	if r.label != nil {
		return
	}
	if r.label = new(label); lock.Record() == nil && !checksFinalizers {
		defer func() { _ = recover() }() // AddCleanup refuses foreign memory
		r.label.cleanup = runtime.AddCleanup(lock.Meter(), bury, &r.label.dead)
	}
}

func bury(dead *step.Uint64) {
	race.Disable()
	dead.Store(1)
	race.Enable()
}
