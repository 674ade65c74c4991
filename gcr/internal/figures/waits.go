package figures

import (
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/gcrlock/gcrlock/affinity"
	"github.com/gcrlock/gcrlock/spinpark"
)

// The indexes of the restriction profile's Values.
const (
	Contentions    = iota // calls that found no room
	Passivations          // calls that parked
	IdleAdmissions        // admitted because the lock had room
	TurnAdmissions        // admitted at the end of a turn
	Acquisitions          // of the lock, by anyone, since its previous sample
	ActiveSum             // size of the active set, summed over contentions
	SpinNanos
	PassiveNanos
)

var waitRate atomic.Int64

// SetWaitRate samples one wait in n from now on, or none if n is 0.
func SetWaitRate(n int) {
	if n != 0 {
		affinity.CurrentNode() // the first call reads files, which no Lock may do
	}
	waitRate.Store(int64(n))
}

// WaitRate returns the last value given to SetWaitRate.
func WaitRate() int { return int(waitRate.Load()) }

// A Sample is one wait's entry in the restriction profile. A nil one records nothing.
type Sample struct {
	weight int64 // how many waits it stands for
	values Values
	lock   string
}

// DrawSample begins a wait. It returns nil unless the wait is drawn.
func DrawSample() *Sample {
	if n := waitRate.Load(); n != 0 {
		return drawOneIn(n)
	}
	return nil
}

// drawOneIn keeps samples off the stack. A goroutine that wakes on another core pays for each cache line of that.
//
//go:noinline
func drawOneIn(n int64) *Sample {
	if rand.Int64N(n) != 0 {
		return nil
	}
	return &Sample{weight: n}
}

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
		s.values[SpinNanos] += int64(spin.Spent())
	}
}

// Parked adds time spent passive, and how it ended.
func (s *Sample) Parked(waited time.Duration, admitted, byTurn bool) {
	if s == nil {
		return
	}
	s.values[Passivations] = 1
	s.values[PassiveNanos] += int64(waited)
	if admitted && byTurn {
		s.values[TurnAdmissions] = 1
	} else if admitted {
		s.values[IdleAdmissions] = 1
	}
}

// Waited reports whether s was drawn, and its call did not find room after all.
func (s *Sample) Waited() bool { return s != nil && s.values != Values{} }

// Describe completes a sample that has waited, given the lock's running count of acquisitions.
//
//go:norace
func (s *Sheet) Describe(sample *Sample, acquisitions uint64) {
	v := &sample.values
	v[Contentions] = 1
	for i := range v {
		v[i] *= sample.weight
	}
	v[ActiveSum] = int64(max(float64(s.fresh.ActiveSet), 1)*float64(sample.weight) + 0.5)
	if s.sampledAt != 0 {
		v[Acquisitions] = int64(acquisitions + 1 - s.sampledAt)
	}
	s.sampledAt, sample.lock = acquisitions+1, s.name()
}

// Record adds a sample that has been described to the profile. It needs no guard.
func (s *Sample) Record(node int) {
	key := Key{Lock: s.lock, Node: int32(node), Off: AllOff() || SwitchedOff(s.lock)}
	key.Stack.capture()
	Restriction.Add(&key, s.values)
}
