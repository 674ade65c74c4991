package advice

import "time"

// A Preference finds out whether keeping the active set on one NUMA node pays. It does if the
// goroutines are pinned, and one node's can keep the lock busy. Otherwise it only idles cores.
//
// Heuristic numa-trials: now and then it measures the setting that it has, tries the other, and keeps the better.
// The zero value holds the preference, and is about to measure it.
type Preference struct {
	dropped         bool
	phase           phase
	start, deadline int64
	base            uint64
	toBeat          float64
}

const (
	// span is long enough for a Governor to find its size, and for a measurement to cover its trials.
	span = 4 * time.Millisecond

	// dropMargin is how much faster the lock must be without the preference. It is above 1 because locality also pays outside the lock.
	dropMargin = 1.05
)

// Held reports whether a node should be preferred.
//
//go:norace
func (p *Preference) Held() bool { return !p.dropped }

// Observe is told the running count of acquisitions, and reports whether Held has changed.
//
//go:norace
func (p *Preference) Observe(now int64, acquisitions uint64) (changed bool) {
	if now < p.deadline {
		return false
	}
	rate, length := float64(acquisitions-p.base)/float64(max(now-p.start, 1)), span
	switch p.phase {
	case resting:
		if p.deadline != 0 { // or else the lock is new, and has yet to settle
			p.phase = measuring
		}
	case measuring:
		p.phase, p.toBeat, changed = settling, rate, true
	case settling:
		p.phase = challenging
	case challenging:
		with, without := rate, p.toBeat
		if p.dropped {
			with, without = without, with
		}
		lost := float64(2*span) * (1 - min(with, without)/max(with, without, 1e-9))
		p.phase, length = resting, max(time.Duration(restPerLoss*lost), 8*span)
		changed = p.dropped != (without > with*dropMargin)
	}
	p.dropped = p.dropped != changed
	p.start, p.base, p.deadline = now, acquisitions, now+int64(length)
	return changed
}
