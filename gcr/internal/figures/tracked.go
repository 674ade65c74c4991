package figures

import (
	"runtime"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A shard has the sheets and the tracked locks of some addresses. An address never changes, because a lock that
// gets here has escaped to the heap, and Go moves only stacks.
//
// A lock tells nobody when it dies or is zeroed. So what is at an address is believed only if the meter that is there now is not
// blank, and is cleared when a blank one changes.
type shard struct {
	guard   step.Mutex
	sheets  set[*Sheet]
	tracked set[tracked]
	_       [56]byte
}

var shards [64]shard

func keyOf(m *advice.Meter) uint64   { return uint64(uintptr(unsafe.Pointer(m))) }
func shardOf(m *advice.Meter) *shard { return shardAt(keyOf(m)) }
func shardAt(key uint64) *shard      { return &shards[key*goldenRatio>>58] }

// A tracked lock is one whose group is kept here, until its memory has been collected.
type tracked struct {
	group   *group // nil if it has none
	life    *member[life]
	sibling *member[tracked] // the next of its life; needs the mutex of lives
	nudge   Nudge            // may be nil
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
	t := h.tracked.first(keyOf(m))
	if t != nil && t.value.life != nil && meterOf(t) != m { // it is for a lock that has died
		h.forget(t)
		t = nil
	}
	if t == nil {
		t = &member[tracked]{value: tracked{life: lifeOf(unsafe.Pointer(m))}}
		h.tracked.add(t, keyOf(m))
		addToLife(t)
	}
	t.value.group.leave(g)
	t.value.group = g
	if nudge != nil {
		t.value.nudge = nudge
	}
	runtime.KeepAlive(m)
}

// untrack takes whatever lock is tracked at the address of m out of its group.
//
//go:norace
func (h *shard) untrack(m *advice.Meter) {
	if t := h.tracked.first(keyOf(m)); t != nil {
		t.value.group.leave(nil)
		t.value.group = nil
	}
}

//go:norace
func (h *shard) forget(t *member[tracked]) {
	h.tracked.remove(t)
	t.value.group.leave(nil)
	t.value.group = nil
}

//go:norace
func (h *shard) trackedGroup(m *advice.Meter) *group {
	if t := h.tracked.first(keyOf(m)); t != nil {
		return t.value.group
	}
	return nil
}

// outlive disowns any sheet that is open at an address.
//
//go:norace
func (h *shard) outlive(key uint64) {
	for s := h.sheets.first(key); s != nil; s = s.another() {
		s.value.outlived = true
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
		if s.open && s.listed.hash == keyOf(m) {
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
	for s := h.sheets.first(keyOf(m)); s != nil; s = s.another() {
		if !s.value.outlived {
			return s.value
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
		for _, t := range shards[i].tracked.buckets {
			for ; t != nil; t = t.next {
				if m := meterOf(t); m != nil && t.value.group != nil {
					BeginFollowing(m, t.value.nudge)
				}
			}
		}
		shards[i].guard.Unlock()
	}
}

// meterOf returns the meter of a tracked lock, or nil if that has died or cannot be reached.
//
//go:norace
func meterOf(t *member[tracked]) *advice.Meter {
	l := t.value.life
	if l == nil {
		return nil
	}
	start := l.value.object.Value()
	if start == nil {
		return nil
	}
	return (*advice.Meter)(unsafe.Add(unsafe.Pointer(start), t.hash-l.hash))
}
