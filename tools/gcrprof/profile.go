package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/google/pprof/profile"
)

// A lockProfile is a mutex profile, a restriction profile or a hold profile.
type lockProfile struct {
	kind     kind
	duration time.Duration // 0 if unknown
	samples  []sample
	stuck    []stuckLock // of a hold profile
}

// A sample of a mutex profile has its delay under passiveNanos.
type sample struct {
	stack  []frame // innermost first
	lock   string
	values values

	off  bool          // the lock was switched off during a wait
	read bool          // a hold was a read that kept a writer waiting
	upTo time.Duration // the longest that a hold may have been
}

type frame struct {
	function, file string
	line           int64
}

// check rejects a profile that parsed but has nothing to tell.
func (p *lockProfile) check() error {
	switch {
	case len(p.stuck) > 0:
	case len(p.samples) == 0 && p.kind == holdProfile:
		return errors.New("the hold profile has no samples: either no gcr lock that has a name or has been waited for was taken, or sampling is off; call gcrpprof.SetHoldRate(gcrpprof.RecommendedRate)")
	case len(p.samples) == 0 && p.kind == restrictionProfile:
		return noSamples("the restriction profile has no samples: either no gcr lock was contended, or sampling is off; call gcrpprof.SetRate(gcrpprof.RecommendedRate)")
	case len(p.samples) == 0:
		return noSamples("the profile has no samples: either no lock was contended, or sampling is off; call runtime.SetMutexProfileFraction(100)")
	case !slices.ContainsFunc(p.samples, func(s sample) bool { return len(s.stack) > 0 }):
		return errors.New("the profile has no function names; add them with: go tool pprof -proto BINARY PROFILE")
	case p.kind == mutexProfile && slices.ContainsFunc(p.samples, isBlockSample):
		return wrongKind("block")
	}
	return nil
}

// noSamples is the error for a profile of waits that is empty.
type noSamples string

func (e noSamples) Error() string { return string(e) }

// isBlockSample reports whether s ends where a goroutine waits. A block profile has
// the sample types of a mutex profile, whose stacks end where a lock is released.
func isBlockSample(s sample) bool {
	return len(s.stack) > 0 && slices.ContainsFunc(
		[]string{"Mutex).Lock", "Mutex).RLock", ").Wait", "Sema).Acquire", "runtime.chanrecv1", "runtime.chanrecv2", "runtime.chansend1", "runtime.selectgo"},
		func(end string) bool { return strings.HasSuffix(s.stack[0].function, end) })
}

// columnsOf maps the names of a profile's values to indexes into values,
// or to -1 for those it does not know.
func columnsOf(names []string) []int {
	var columns []int
	for _, name := range names {
		column := slices.Index(valueNames[:], name)
		if name == "delay" {
			column = passiveNanos
		}
		columns = append(columns, column)
	}
	return columns
}

// units are those that pprof knows for time, in the singular.
var units = map[string]time.Duration{
	"nanosecond": time.Nanosecond, "ns": time.Nanosecond, "microsecond": time.Microsecond, "us": time.Microsecond, "µs": time.Microsecond,
	"millisecond": time.Millisecond, "ms": time.Millisecond, "second": time.Second, "sec": time.Second, "s": time.Second, "hour": time.Hour, "hr": time.Hour,
}

// scalesOf returns what turns each value of a sample into nanoseconds, or 1 if it is no time.
func scalesOf(types []*profile.ValueType, columns []int) (scales []int64, err error) {
	for i, t := range types {
		scale, unit := time.Nanosecond, strings.ToLower(t.Unit)
		if isTime(columns[i]) {
			scale = cmp.Or(units[unit], units[strings.TrimSuffix(unit, "s")])
		}
		if scale == 0 {
			return nil, fmt.Errorf("its value %.20q is in %.20q, which is not a unit of time", t.Type, t.Unit)
		}
		scales = append(scales, int64(scale))
	}
	return scales, nil
}

func (s *sample) setValues(columns []int, numbers []int64) error {
	for i, column := range columns {
		if numbers[i] < 0 {
			return errors.New("the profile has negative values, as a difference of two does; give gcrprof the two themselves")
		}
		if column >= 0 {
			s.values[column] = numbers[i]
		}
	}
	return nil
}

func checkVersion(version string) error {
	if version != formatVersion {
		return fmt.Errorf("this profile has format %.20q, and this gcrprof reads %s; install a newer one", version, formatVersion)
	}
	return nil
}

func parseProto(data []byte) (*lockProfile, error) {
	if err := checkProto(data); err != nil {
		return nil, err
	}
	raw, err := profile.ParseUncompressed(data)
	if err != nil || raw.CheckValid() != nil || len(raw.SampleType) == 0 {
		return nil, errTruncated
	}
	var names []string
	for _, t := range raw.SampleType {
		names = append(names, t.Type)
	}
	p := &lockProfile{duration: time.Duration(raw.DurationNanos), kind: mutexProfile}
	switch {
	case slices.Contains(names, "passivations"):
		p.kind = restrictionProfile
	case slices.Contains(names, "held"):
		p.kind = holdProfile
	case slices.Contains(names, "cpu"):
		return nil, wrongKind("CPU")
	case slices.Contains(names, "inuse_space"):
		return nil, wrongKind("heap")
	case !slices.Contains(names, "delay"):
		return nil, wrongKind(cutName(names[0]))
	}
	for _, comment := range raw.Comments {
		if note, ok := strings.CutPrefix(comment, "stuck="); ok && p.addStuck(note) != nil {
			return nil, errTruncated
		}
		if version, ok := strings.CutPrefix(comment, versionComment(p.kind)); ok {
			if err := checkVersion(version); err != nil {
				return nil, err
			}
		}
	}
	columns, frames := columnsOf(names), 0
	scales, err := scalesOf(raw.SampleType, columns)
	if err != nil {
		return nil, err
	}
	for _, from := range raw.Sample {
		var s sample
		s.setLabels(func(key string) string { return strings.Join(from.Label[key], ",") })
		if bounds := from.NumLabel[upToLabel]; len(bounds) > 0 {
			s.upTo = time.Duration(bounds[0])
		}
		for i, scale := range scales {
			if from.Value[i] > math.MaxInt64/scale {
				return nil, fmt.Errorf("a sample has %d %.20s of %.20q, which is centuries", from.Value[i], raw.SampleType[i].Unit, names[i])
			}
			from.Value[i] = max(from.Value[i], -1) * scale
		}
		depth := 0
		for _, location := range from.Location {
			depth += len(location.Line)
		}
		frames += depth
		if frames > maxNumbers {
			return nil, errTooManyNumbers
		}
		s.stack = make([]frame, 0, depth)
		for _, location := range from.Location {
			for _, line := range location.Line {
				s.stack = append(s.stack, frame{cutName(line.Function.Name), cutName(line.Function.Filename), line.Line})
			}
		}
		if err := s.setValues(columns, from.Value); err != nil {
			return nil, err
		}
		p.samples = append(p.samples, s)
	}
	return p, nil
}
