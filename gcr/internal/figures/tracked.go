package figures

import (
	"runtime"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/table"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A shard has the sheets and the tracked locks of some addresses. An address never changes, because a lock that
// gets here has escaped to the heap, and Go moves only stacks.
//
// A lock tells nobody when it dies or is zeroed. So what is at an address is believed only if the meter that is there now is not
// blank, and is cleared when a blank one changes.
type shard struct {
	guard   step.Mutex
	sheets  table.Set[*Sheet]
	tracked table.Set[tracked]
	_       [56]byte
}

var shards [64]shard

func keyOf(m *advice.Meter) uint64   { return uint64(uintptr(unsafe.Pointer(m))) }
func shardOf(m *advice.Meter) *shard { return shardAt(keyOf(m)) }
func shardAt(key uint64) *shard      { return &shards[key*table.GoldenRatio>>58] }

// A tracked lock is one whose group is kept here, until its memory has been collected.
type tracked struct {
	group   *group // nil if it has none
	life    *table.Member[life]
	sibling *table.Member[tracked] // the next of its life; needs the mutex of lives
	nudge   Nudge                  // may be nil
}

// A Nudge makes the next Lock miss the fast path, for the lock that has the meter m.
type Nudge func(m *advice.Meter)

// track puts a lock in the group of a name, and takes it out of any other.
//
//go:norace
func (h *shard) track(m *advice.Meter, name string, nudge Nudge) {
	g := enterGroup(name)
	if g == nil {
		h.untrack(m)
		return
	}
	t := h.tracked.First(keyOf(m))
	if t != nil && t.Value.life != nil && meterOf(t) != m { // it is for a lock that has died
		h.forget(t)
		t = nil
	}
	if t == nil {
		t = &table.Member[tracked]{Value: tracked{life: lifeOf(unsafe.Pointer(m))}}
		h.tracked.Add(t, keyOf(m))
		addToLife(t)
	}
	t.Value.group.leave(g)
	t.Value.group = g
	if nudge != nil {
		t.Value.nudge = nudge
	}
	runtime.KeepAlive(m)
}

// untrack takes whatever lock is tracked at the address of m out of its group.
//
//go:norace
func (h *shard) untrack(m *advice.Meter) {
	if t := h.tracked.First(keyOf(m)); t != nil {
		t.Value.group.leave(nil)
		t.Value.group = nil
	}
}

//go:norace
func (h *shard) forget(t *table.Member[tracked]) {
	h.tracked.Remove(t)
	t.Value.group.leave(nil)
	t.Value.group = nil
}

//go:norace
func (h *shard) trackedGroup(m *advice.Meter) *group {
	if t := h.tracked.First(keyOf(m)); t != nil {
		return t.Value.group
	}
	return nil
}

// outlive disowns any sheet that is open at an address.
//
//go:norace
func (h *shard) outlive(key uint64) {
	for s := h.sheets.First(key); s != nil; s = s.Another() {
		s.Value.outlived = true
	}
}

// Born sets the meter of a new lock running, before that has a sheet.
func Born(m *advice.Meter) {
	shard := shardOf(m)
	shard.guard.Lock()
	defer shard.guard.Unlock()
	shard.untrack(m)
	shard.outlive(keyOf(m))
	m.Start()
}

// lockSheet returns the open sheet of the lock whose meter is m, with its guard held. It returns nil if there is none.
//
//go:norace
func lockSheet(m *advice.Meter) *Sheet {
	for {
		s := shardOf(m).sheetOf(m)
		if s == nil {
			return nil
		}
		s.source.Guard().Lock()
		if s.open && s.listed.Hash() == keyOf(m) {
			return s
		}
		s.source.Guard().Unlock()
	}
}

//go:norace
func (h *shard) sheetOf(m *advice.Meter) *Sheet {
	if !m.Running() {
		return nil
	}
	h.guard.Lock()
	defer h.guard.Unlock()
	for s := h.sheets.First(keyOf(m)); s != nil; s = s.Another() {
		if !s.Value.outlived {
			return s.Value
		}
	}
	return nil
}

// nudgeTracked has the hold profile begin on every tracked lock that is alive.
//
//go:norace
func nudgeTracked() {
	for i := range shards {
		shards[i].guard.Lock()
		for _, t := range shards[i].tracked.AppendTo(nil) {
			if m := meterOf(t); m != nil && t.Value.group != nil {
				BeginFollowing(m, t.Value.nudge)
			}
		}
		shards[i].guard.Unlock()
	}
}

// meterOf returns the meter of a tracked lock, or nil if that has died or cannot be reached.
//
//go:norace
func meterOf(t *table.Member[tracked]) *advice.Meter {
	l := t.Value.life
	if l == nil {
		return nil
	}
	start := l.Value.object.Value()
	if start == nil {
		return nil
	}
	return (*advice.Meter)(unsafe.Add(unsafe.Pointer(start), t.Hash()-l.Hash()))
}
