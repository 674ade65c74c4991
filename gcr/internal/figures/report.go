package figures

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A Report is the figures of the locks that have one name, or of one lock that has none.
type Report struct {
	Name     string
	Locks    int // that are known to have the name
	Disabled bool
	Counts
	Present
}

// Present is what is going on now.
type Present struct {
	Passive, Writers, Readers  int // as in Waiters
	OldestWait, OldestReadWait time.Duration
	Holder                     Site // of the oldest hold that is being followed
	HeldFor                    time.Duration
}

// Waiting reports whether any goroutine is waiting.
func (p *Present) Waiting() bool { return p.Passive+p.Writers+p.Readers > 0 }

// addTo gathers s, and adds what is going on at its lock to p.
//
//go:norace
func (s *Sheet) addTo(p *Present) {
	w, now := s.gather(), spinpark.Now()
	p.Passive, p.Writers, p.Readers = p.Passive+int(w.Passive), p.Writers+int(w.Writers), p.Readers+int(w.Readers)
	if w.Passive > 0 {
		p.OldestWait = max(p.OldestWait, time.Duration(now-s.ages.oldest()))
	}
	if w.Writers > 0 {
		p.OldestWait = max(p.OldestWait, time.Duration(now-w.WriterSince))
	}
	if w.Readers > 0 {
		p.OldestReadWait = max(p.OldestReadWait, time.Duration(now-w.ReaderSince))
	}
	if holder, heldFor := s.holder(now); heldFor > p.HeldFor {
		p.Holder, p.HeldFor = holder, heldFor
	}
}

// report returns the figures of g, which may be nil. Its sheets should have been gathered.
//
//go:norace
func (g *group) report(p Present) Report {
	r := Report{Name: g.nameOrNone(), Locks: 1, Present: p}
	r.Disabled = AllOff() || SwitchedOff(r.Name)
	if g == nil {
		return r
	}
	groups.Lock()
	defer groups.Unlock()
	r.Locks = max(int(g.locks), 1)
	if g.counts != nil {
		r.Counts = *g.counts
	}
	return r
}

// ReportOf returns the figures of the lock whose meter is m, and has that keep them from now on. It
// disables the race detector itself.
//
//go:norace
func ReportOf(m *advice.Meter, nudge Nudge) Report {
	race.Disable()
	defer race.Enable()
	g, others := groupOf(m), int32(0)
	if g == nil && m.Label() == 0 {
		changeGroup(m, "", nudge, false)
		g = groupOf(m)
	}
	var p Present
	own := lockSheet(m)
	if own != nil {
		own.addTo(&p)
		g, others = own.group.Load(), -1
		own.source.Guard().Unlock()
	}
	if g.nameOrNone() != "" && others+g.sheets.Load() > 0 {
		for _, s := range everySheet() {
			if s != own {
				s.addIfIn(g, &p)
			}
		}
	}
	return g.report(p)
}

func (s *Sheet) addIfIn(g *group, p *Present) {
	if s.group.Load() != g {
		return
	}
	s.source.Guard().Lock()
	defer s.source.Guard().Unlock()
	if s.group.Load() == g {
		s.addTo(p)
	}
}

// everySheet returns the sheets that are open. Any of them may be closed at once, and opened for another lock.
//
//go:norace
func everySheet() (sheets []*Sheet) {
	for i := range shards {
		shards[i].guard.Lock()
		for _, m := range shards[i].sheets.AppendTo(nil) {
			sheets = append(sheets, m.Value)
		}
		shards[i].guard.Unlock()
	}
	return sheets
}

// All yields the report of each name, and of each unnamed lock that is being waited for. It disables the race detector itself.
func All(yield func(Report) bool) {
	race.Disable()
	all, present := survey()
	race.Enable()
	for _, g := range all {
		race.Disable()
		r := g.report(present[g])
		race.Enable()
		if !yield(r) {
			return
		}
	}
}

// survey gathers the sheets, and returns the groups for All.
//
//go:norace
func survey() (all []*group, present map[*group]Present) {
	present = map[*group]Present{}
	for _, s := range everySheet() {
		s.source.Guard().Lock()
		if w := s.source.Waiters(); s.open && (w.Passive+w.Writers+w.Readers > 0 || s.name() != "" || totals.wanted.Load()) {
			p := present[s.group.Load()]
			s.addTo(&p)
			if g := s.group.Load(); g != nil && p != (Present{}) {
				present[g] = p
			}
		}
		s.source.Guard().Unlock()
	}
	for g, p := range present {
		if g.name == "" && p.Waiting() {
			all = append(all, g)
		}
	}
	groups.Lock()
	defer groups.Unlock()
	for _, m := range groups.named.AppendTo(nil) {
		all = append(all, &m.Value)
	}
	return all, present
}
