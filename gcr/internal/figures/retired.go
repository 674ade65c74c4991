package figures

import (
	"sync"
	"sync/atomic"

	"github.com/gcrlock/gcrlock/internal/race"
)

// A lock's figures are dropped when the lock is collected or goes idle, which may happen between
// two scrapes. So that no wait goes uncounted, they are first added to a total for their name, or
// for their site if they have no name.
//
// The table is built by hand because the runtime reports a map's accesses to the race detector
// even from go:norace code.
var retired struct {
	wanted atomic.Bool

	sync.Mutex
	buckets [256]*total
	size    int
	others  Set // of the names that came after the first mostTotals
}

// mostTotals bounds the table at about 1 MB. Sites need no bound, since a program has only so many.
const mostTotals = 4096

type total struct {
	Set
	next *total
}

// KeepRetired makes Retire keep totals from now on.
func KeepRetired() {
	race.Disable()
	retired.wanted.Store(true)
	race.Enable()
}

// Retire adds s to the totals, because it is about to be dropped or renamed. The race detector
// must be disabled.
//
//go:norace
func (s *Set) Retire() {
	if !retired.wanted.Load() || s.Site == 0 {
		return // nobody asks, or nobody has waited
	}
	retired.Lock()
	defer retired.Unlock()
	since, sum := s.SinceNamed(), totalFor(s.Name, s.Site, s.Name == "")
	sum.Exclusive.merge(&since.Exclusive)
	sum.Shared.merge(&since.Shared)
	sum.LongHolds += since.LongHolds
}

// Reserve gives a name a total of its own, even if the table is full.
func Reserve(name string) {
	race.Disable()
	defer race.Enable()
	retired.Lock()
	defer retired.Unlock()
	totalFor(name, 0, true)
}

//go:norace
func totalFor(name string, site Site, evenIfFull bool) *Set {
	if name != "" {
		site = 0
	}
	hash := uint(site)
	for i := range len(name) {
		hash = 31*hash + uint(name[i])
	}
	bucket := &retired.buckets[hash%uint(len(retired.buckets))]
	for t := *bucket; t != nil; t = t.next {
		if t.Name == name && t.Site == site {
			return &t.Set
		}
	}
	if retired.size >= mostTotals && !evenIfFull {
		return &retired.others
	}
	retired.size++
	*bucket = &total{Set{Name: name, Site: site}, *bucket}
	return &(*bucket).Set
}

// Retired returns the totals. The first has no name and no site, and is for those that did not fit.
//
//go:norace
func Retired() []Stats {
	race.Disable()
	retired.Lock()
	sets := make([]Set, 1+retired.size)
	sets[0] = retired.others
	n := 1
	for _, t := range &retired.buckets {
		for ; t != nil; t = t.next {
			sets[n] = t.Copy()
			n++
		}
	}
	retired.Unlock()
	race.Enable()

	all := make([]Stats, len(sets))
	for i := range sets {
		sets[i].Fill(&all[i])
	}
	return all
}
