package figures

import (
	"sync"
	"sync/atomic"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/table"
	"github.com/gcrlock/gcrlock/internal/race"
)

// A group is the locks that have one name. An unnamed lock that has been asked for its figures is a group by itself.
//
// A group goes when the last of its locks has been collected, so those must be tracked. But what is kept for a lock outlives it by a
// collection, and the collector takes that for live memory. A program that names many short-lived locks would then let its
// heap grow further in each cycle. So a name that many locks have gets a number, and stays for good. A further lock only
// carries that number, as the label of its meter, until somebody waits for it.
type group struct {
	name   string // never changes
	counts *Counts
	locks  int32        // that are tracked
	sheets atomic.Int32 // that are open
	label  atomic.Int32 // its number, once it has one
}

// The labels of a meter.
const (
	isTracked   = 1 + iota // the lock's group is in its shard
	keepsCounts            // the lock has no name and no group yet, and should get a group when it is first waited for
	firstNumber
	labels = 1 << 10
)

const (
	// manyLocks is how many tracked locks a name must have to get a number.
	manyLocks = 1024

	// mostUnnamed bounds the unnamed locks that keep their counts while they are idle, at about 6 MB.
	mostUnnamed = 1 << 14
)

// groups guards the plain fields of every group.
var groups struct {
	sync.Mutex
	named    table.Set[group]
	unnamed  int
	numbered [labels]atomic.Pointer[group] // by label
	numbers  int32                         // that are taken
	recent   [64]atomic.Pointer[group]     // some numbered groups, by the hash of their name
}

//go:norace
func (g *group) nameOrNone() string {
	if g == nil {
		return ""
	}
	return g.name
}

// numberOf returns the number of a name if it has one, and that is quick to find. Otherwise it returns zero.
//
//go:norace
func numberOf(name string) int {
	if g := groups.recent[table.MixText(0, name)%uint64(len(groups.recent))].Load(); g != nil && g.name == name {
		return int(g.label.Load())
	}
	return 0
}

// enterGroup returns the group of a name, which now has one more tracked lock. For no name it returns a new
// group, or nil if there are too many of those.
//
//go:norace
func enterGroup(name string) *group {
	groups.Lock()
	defer groups.Unlock()
	if name == "" {
		if groups.unnamed == mostUnnamed {
			return nil
		}
		groups.unnamed++
		return &group{locks: 1}
	}
	hash := table.MixText(0, name)
	m := findGroup(name, hash)
	if m == nil {
		m = new(table.Member[group])
		m.Value.name = unseenCopy(name)
		groups.named.Add(m, hash)
	}
	g := &m.Value
	g.locks++
	if g.label.Load() == 0 && g.locks >= manyLocks && firstNumber+groups.numbers < labels {
		g.label.Store(firstNumber + groups.numbers)
		groups.numbered[g.label.Load()].Store(g)
		groups.numbers++
	}
	if g.label.Load() != 0 {
		groups.recent[hash%uint64(len(groups.recent))].Store(g)
	}
	return g
}

//go:norace
func findGroup(name string, hash uint64) *table.Member[group] {
	m := groups.named.First(hash)
	for m != nil && m.Value.name != name {
		m = m.Another()
	}
	return m
}

// unseenCopy returns s in bytes that the race detector saw nobody write.
//
//go:norace
func unseenCopy(s string) string { return string(append([]byte(nil), s...)) }

// leave undoes one enterGroup. If that was the last lock, heir inherits the counts, unless it is nil. g may be nil.
//
//go:norace
func (g *group) leave(heir *group) {
	if g == nil {
		return
	}
	groups.Lock()
	defer groups.Unlock()
	g.locks--
	switch {
	case g.locks > 0 || g.label.Load() != 0:
		return
	case g.name == "":
		groups.unnamed--
	default:
		groups.named.Remove(findGroup(g.name, table.MixText(0, g.name)))
	}
	heir.inherit(g)
}

// inherit moves the counts of another group to g, unless g is nil. The mutex must be held.
//
//go:norace
func (g *group) inherit(from *group) {
	if g != nil && from.counts != nil {
		g.add(from.counts)
		from.counts = nil
	}
}

// absorb adds counts to g, which may be nil, and to the totals.
//
//go:norace
func (g *group) absorb(c *Counts) {
	if g != nil {
		groups.Lock() // which also keeps KeepTotals from seeing c in both places
		defer groups.Unlock()
		g.add(c)
	}
	addToTotals(g.nameOrNone(), c)
}

//go:norace
func (g *group) add(c *Counts) {
	if g.counts == nil {
		g.counts = new(Counts)
	}
	g.counts.merge(c)
}

// SetName names the lock whose meter is m. It disables the race detector itself.
func SetName(m *advice.Meter, name string, nudge Nudge) {
	race.Disable()
	defer race.Enable()
	changeGroup(m, name, nudge, true)
	BeginFollowing(m, nudge)
	if m.Label() <= isTracked {
		keepUp()
	}
}

// changeGroup puts a lock in the group of a name. Unless rename is set, it does so only if the lock is in no group.
//
//go:norace
func changeGroup(m *advice.Meter, name string, nudge Nudge, rename bool) {
	s := lockSheet(m)
	if s != nil {
		s.gather() // its waits so far stay with its old name
	}
	if rename {
		joinName(m, name, nudge)
	} else {
		joinUnlessInOne(m, nudge)
	}
	if s == nil {
		s = lockSheet(m) // a goroutine may have opened one meanwhile
	}
	if s != nil {
		s.regroup(m)
		s.source.Guard().Unlock()
	}
}

// joinName is the part of changeGroup that leaves the lock's sheet alone.
//
//go:norace
func joinName(m *advice.Meter, name string, nudge Nudge) {
	shard := shardOf(m)
	shard.guard.Lock()
	defer shard.guard.Unlock()
	shard.join(m, name, nudge)
}

//go:norace
func joinUnlessInOne(m *advice.Meter, nudge Nudge) {
	shard := shardOf(m)
	shard.guard.Lock()
	defer shard.guard.Unlock()
	if m.Label() == 0 && shard.groupOf(m) == nil {
		shard.join(m, "", nudge)
	}
}

// join puts a lock in the group of a name, by a label alone if it can.
//
//go:norace
func (h *shard) join(m *advice.Meter, name string, nudge Nudge) {
	label := keepsCounts
	if name != "" {
		label = numberOf(name)
	}
	switch {
	case m.Running():
		h.track(m, name, nudge)
	case label == 0:
		if m.Blank() && h.trackedGroup(m).nameOrNone() != name {
			h.untrack(m) // the new name must not inherit what the lock had before it was zeroed
		}
		h.track(m, name, nudge)
		m.SetLabel(isTracked)
	default:
		h.untrack(m)
		m.SetLabel(label)
	}
}

// unlabel is for a meter that is about to start running, and so to lose its label.
//
//go:norace
func (h *shard) unlabel(m *advice.Meter) {
	label := m.Label()
	if label == isTracked {
		return
	}
	h.untrack(m) // what is there was left by an earlier lock, or by this one before it was zeroed
	if label != 0 {
		h.track(m, groupOfLabel(label).nameOrNone(), nil)
	}
}

func groupOfLabel(label int) *group { return groups.numbered[label%labels].Load() }

// groupOf returns the group of the lock whose meter is m, or nil.
//
//go:norace
func (h *shard) groupOf(m *advice.Meter) *group {
	if m.Running() || m.Label() == isTracked {
		return h.trackedGroup(m)
	}
	return groupOfLabel(m.Label())
}

func groupOf(m *advice.Meter) *group {
	if label := m.Label(); label > isTracked || m.Blank() {
		return groupOfLabel(label)
	}
	shard := shardOf(m)
	shard.guard.Lock()
	defer shard.guard.Unlock()
	return shard.groupOf(m)
}

// NameOff is Sheet.NameOff for a lock that has no sheet.
func NameOff(m *advice.Meter) bool { return SwitchedOff(groupOf(m).nameOrNone()) }

// regroup has s follow its lock into another group. That gets any counts which s has kept for itself.
//
//go:norace
func (s *Sheet) regroup(m *advice.Meter) {
	old, g := s.group.Load(), groupOf(m)
	if g == nil && s.name() == "" {
		return
	}
	s.setGroup(g)
	if old != nil && old != g && old.name == "" {
		groups.Lock()
		defer groups.Unlock()
		g.inherit(old)
	}
}

func (s *Sheet) setGroup(g *group) {
	if g == s.group.Load() {
		return
	}
	if g != nil {
		g.sheets.Add(1)
	}
	if old := s.group.Swap(g); old != nil {
		old.sheets.Add(-1)
	}
}
