// Package gcrpprof writes two profiles of gcr's locks, which go tool pprof and gcrprof read.
//
//   - The hold profile says which code holds each lock, and for how long. See [SetHoldRate].
//   - The restriction profile says where goroutines wait, for how long, and why they are admitted. See [SetRate].
//
// Each is off until its rate is set, and nothing is served until the program mounts [HoldsHandler] or [Handler].
// Samples carry the label "lock", from SetName.
package gcrpprof

import (
	"fmt"
	"io"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/figures"
)

// RecommendedRate is cheap enough to leave on in production, for both profiles.
const RecommendedRate = 100

// SetRate samples one in rate of the calls that have to wait, or none if rate is 0.
// It returns the previous rate. A negative rate changes nothing, as with
// runtime.SetMutexProfileFraction. Values in the profile are scaled up to estimate
// all waits.
func SetRate(rate int) int {
	previous := figures.WaitRate()
	if rate >= 0 {
		figures.SetWaitRate(rate)
	}
	return previous
}

// SetHoldRate is [SetRate] for the hold profile. That covers every lock that has a name or has been waited for,
// also while it is switched off.
//
// At a rate of 1 it follows every hold, which adds about half a microsecond to each. At a higher rate it follows about one hold
// of each lock in 3×rate microseconds, and so all the holds of a lock that is taken less often. It also records
// the long holds that keep a goroutine waiting. Values in the profile are scaled up to estimate all holds.
//
// A hold that is being followed shows in its lock's Stats, as Holder and HeldFor.
func SetHoldRate(rate int) int {
	previous := figures.HoldRate()
	if rate >= 0 && rate != previous {
		figures.SetHoldRate(rate)
	}
	return previous
}

// Write writes the restriction profile so far to w, as a gzipped protobuf.
func Write(w io.Writer) error { return restriction.write(w) }

// WriteHolds writes the hold profile so far to w, as a gzipped protobuf.
func WriteHolds(w io.Writer) error { return holds.write(w) }

func (f *format) write(w io.Writer) error {
	records, span := f.samples.Snapshot(), f.duration()
	return f.writeProto(w, records, time.Now().Add(-span), span)
}

func (f *format) writeProto(w io.Writer, records []figures.Entry, start time.Time, span time.Duration) error {
	p := f.build(records)
	p.TimeNanos, p.DurationNanos = start.UnixNano(), span.Nanoseconds()
	if err := p.Write(w); err != nil {
		return fmt.Errorf("gcrpprof: %w", err)
	}
	return nil
}
