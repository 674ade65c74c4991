package figures

import (
	"sync"
	"sync/atomic"

	"github.com/gcrlock/gcrlock/gcr/internal/table"
	"github.com/gcrlock/gcrlock/internal/race"
)

// A lock's figures are dropped when the lock is collected or goes idle, which may happen between two scrapes. So that
// no wait goes uncounted, gcrprom has them added to a total for their name, or for their site if they have no name.
// The exported functions here disable the race detector themselves.
var totals struct {
	wanted atomic.Bool

	sync.Mutex
	table.Set[Total]
	others Total // of the names that came after the first mostTotals
}

// A Total is the counts of a name, or else of a site. They never fall.
type Total struct {
	Name string
	Counts
}

// mostTotals bounds the table at a little over 1 MB. Sites need no bound, since a program has only so many.
const mostTotals = 4096

// KeepTotals has totals kept from now on. They begin with what the names have counted so far.
//
//go:norace
func KeepTotals() {
	race.Disable()
	defer race.Enable()
	groups.Lock()
	defer groups.Unlock()
	if totals.wanted.Swap(true) {
		return
	}
	for _, m := range groups.named.AppendTo(nil) {
		if g := &m.Value; g.counts != nil {
			addToTotals(g.name, g.counts)
		}
	}
}

//go:norace
func addToTotals(name string, c *Counts) {
	if totals.wanted.Load() {
		totals.Lock()
		defer totals.Unlock()
		totalFor(name, c.Site, name == "").merge(c)
	}
}

// Reserve gives a name a total of its own, even if the table is full.
func Reserve(name string) {
	race.Disable()
	defer race.Enable()
	totals.Lock()
	defer totals.Unlock()
	totalFor(name, 0, true)
}

//go:norace
func totalFor(name string, site Site, evenIfFull bool) *Total {
	if name != "" {
		site = 0
	}
	hash := table.MixText(uint64(site), name)
	for m := totals.First(hash); m != nil; m = m.Another() {
		if m.Value.Name == name && (name != "" || m.Value.Site == site) {
			return &m.Value
		}
	}
	if totals.Len() >= mostTotals && !evenIfFull {
		return &totals.others
	}
	m := new(table.Member[Total])
	m.Value.Name, m.Value.Site = name, site
	totals.Add(m, hash)
	return &m.Value
}

// Totals returns the totals, as of the latest call of All. The first has no name and no site, and is for those that did not fit.
//
//go:norace
func Totals() []Total {
	race.Disable()
	defer race.Enable()
	totals.Lock()
	defer totals.Unlock()
	all := make([]Total, 1+totals.Len())
	all[0] = totals.others
	all[0].Site = 0
	for i, m := range totals.AppendTo(nil) {
		all[1+i] = m.Value
	}
	return all
}
