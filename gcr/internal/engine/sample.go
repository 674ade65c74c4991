package engine

import (
	"time"

	"github.com/gcrlock/gcrlock/affinity"
	"github.com/gcrlock/gcrlock/gcr/internal/sampler"
	"github.com/gcrlock/gcrlock/internal/restriction"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A Sample is one wait's entry in the restriction profile.
type Sample struct {
	weight int64 // how many waits it stands for
	values restriction.Values
}

// DrawSample begins a wait. It returns nil, which records nothing, unless the wait is drawn.
func DrawSample() *Sample {
	weight := sampler.Draw()
	if weight != 0 {
		return newSample(weight)
	}
	return nil
}

// newSample keeps samples off the stack. A goroutine that wakes on another core pays for each cache line of that.
//
//go:noinline
func newSample(weight int64) *Sample { return &Sample{weight: weight} }

// Drawn reports whether s will be recorded.
func (s *Sample) Drawn() bool { return s != nil }

// Now reads the clock if s was drawn, and otherwise returns zero.
func (s *Sample) Now() int64 {
	if s == nil {
		return 0
	}
	return spinpark.Now()
}

// Spun adds a spell of spinning.
func (s *Sample) Spun(spin *spinpark.Spinner) {
	if s != nil {
		s.values[restriction.SpinNanos] += int64(spin.Spent())
	}
}

// Parked adds time spent passive, and how it ended.
func (s *Sample) Parked(waited time.Duration, admitted, byTurn bool) {
	if s == nil {
		return
	}
	s.values[restriction.Passivations] = 1
	s.values[restriction.PassiveNanos] += int64(waited)
	if admitted && byTurn {
		s.values[restriction.TurnAdmissions] = 1
	} else if admitted {
		s.values[restriction.IdleAdmissions] = 1
	}
}

// Record adds s to the profile if it was drawn. The lock must be alive.
//
//go:norace
func (s *Sample) Record(lock Lock) {
	if !s.Drawn() || s.values == (restriction.Values{}) {
		return // it found room after all
	}
	v := s.values
	v[restriction.Contentions] = 1
	for i := range v {
		v[i] *= s.weight
	}
	r := lockRecord(lock)
	r.noteWait(lock)
	v[restriction.ActiveSum] = int64(max(float64(r.tally.activeSet), 1)*float64(s.weight) + 0.5)
	acquisitions, _ := r.adviser.Observe(lock.Meter(), r.crowd(), spinpark.Now())
	if r.figures.SampledAt != 0 {
		v[restriction.Acquisitions] = int64(acquisitions + 1 - r.figures.SampledAt)
	}
	r.figures.SampledAt = acquisitions + 1
	name, nodes := r.figures.Name, r.rules.Nodes
	r.guard.Unlock()
	if nodes != nil {
		sampler.Add(name, nodes.CurrentID(), v)
		return
	}
	sampler.Add(name, affinity.CurrentNode(), v)
}
