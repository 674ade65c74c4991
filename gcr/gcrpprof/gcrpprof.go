// Package gcrpprof writes the restriction profile: where goroutines wait for gcr's
// locks, for how long, and why they are admitted. go tool pprof and gcrprof read it.
//
// Sampling is off until [SetRate] is called, and nothing is served until the program
// mounts [Handler]. Samples carry the labels "lock", from SetName, and "node".
package gcrpprof

import (
	"fmt"
	"io"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/sampler"
)

// RecommendedRate is cheap enough to leave on in production.
const RecommendedRate = 100

// SetRate samples one in rate of the calls that have to wait, or none if rate is 0.
// It returns the previous rate. A negative rate changes nothing, as with
// runtime.SetMutexProfileFraction. Values in the profile are scaled up to estimate
// all waits.
func SetRate(rate int) int {
	previous := sampler.Rate()
	if rate >= 0 {
		sampler.SetRate(rate)
	}
	return previous
}

// Write writes everything sampled so far to w, as a gzipped protobuf.
func Write(w io.Writer) error { return writeProto(w, sampler.Snapshot(), time.Now(), 0) }

func writeProto(w io.Writer, records []sampler.Record, start time.Time, span time.Duration) error {
	p := build(records)
	p.TimeNanos, p.DurationNanos = start.UnixNano(), span.Nanoseconds()
	if err := p.Write(w); err != nil {
		return fmt.Errorf("gcrpprof: %w", err)
	}
	return nil
}
