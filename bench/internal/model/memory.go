package model

import (
	"container/heap"
	"math"
	"math/bits"
	"unsafe"
)

// A Line is a cache line. The zero value is in nobody's cache.
type Line struct {
	owner   int                   // the CPU that wrote it last
	copies  [MostCPUs / 64]uint64 // the CPUs that have it
	count   int                   // of copies
	free    float64               // when the requests made so far will have been served
	leaves  float64               // when the copies are lost to the next request
	waiting []*proc               // see Relax
}

// granule is the size of the blocks that are taken for lines. Where Go puts an object
// within a real line differs from run to run, so false sharing is declared, by Join.
const granule = 16

// loadCost is a load that hits.
const loadCost = 0.5

func (w *World) line(word unsafe.Pointer) *Line {
	block := unsafe.Add(word, -int(uintptr(word)%granule))
	l := w.lines[block]
	if l == nil {
		l = new(Line)
		w.lines[block] = l
	}
	return l
}

// Join puts all of an object in one line.
func (w *World) Join(object unsafe.Pointer, size uintptr) {
	l := w.line(object)
	for offset := uintptr(0); offset < size; offset += granule {
		w.lines[unsafe.Add(object, offset)] = l
	}
}

func (l *Line) hits(cpu int, write bool) bool {
	return l.count == 0 || l.copies[cpu/64]>>(cpu%64)&1 != 0 && (!write || l.count == 1)
}

// price returns what a miss costs: a read comes from the nearest copy, and a write waits
// for the farthest.
func (w *World) price(l *Line, cpu int, write bool) (ns float64) {
	for i, set := range l.copies {
		for ; set != 0; set &= set - 1 {
			if other := i*64 + bits.TrailingZeros64(set); other != cpu {
				if move := w.move(other, cpu); ns == 0 || move > ns == write {
					ns = move
				}
			}
		}
	}
	return max(ns, siblings)
}

func (l *Line) give(cpu int, write bool) {
	if write {
		l.owner, l.copies, l.count = cpu, [MostCPUs / 64]uint64{}, 0
	}
	if bit := uint64(1) << (cpu % 64); l.copies[cpu/64]&bit == 0 {
		l.copies[cpu/64] |= bit
		l.count++
	}
}

// Access waits until the caller's CPU has a word's line, and pays for one operation.
func (w *World) Access(word unsafe.Pointer, write bool) {
	if w.p == nil {
		return // the lock is being set up
	}
	w.preempt()
	w.catchUp()
	l, g := w.line(word), w.p.running
	g.read = l
	if !l.hits(g.cpu, write) || w.p.at >= l.leaves && w.p.at < l.free {
		w.fetch(l, write)
	}
	l.give(g.cpu, write)
	if !write {
		w.Spend(loadCost)
		return
	}
	for _, p := range l.waiting {
		if p.relaxing == l {
			p.due, p.relaxing = w.p.at, nil
			heap.Fix(&w.agenda, p.index)
		}
	}
	l.waiting = l.waiting[:0]
	w.Spend(w.Atomic)
}

// fetch waits its turn for a line. The CPU that has the line keeps it for the first half of
// a move, while the request is on its way. Reads that meet in the queue are served together.
func (w *World) fetch(l *Line, write bool) {
	now, move := w.p.at, w.price(l, w.p.running.cpu, write)
	if l.free <= now {
		l.leaves = now + move/2
	}
	arrives := max(now, l.free) + move
	if write {
		l.free = arrives
	} else if l.free <= now && l.count == 1 {
		l.free = arrives
	}
	w.Moves++
	w.Spend(arrives - now)
	w.catchUp()
	l.leaves = arrives + move/2
}

// Touch uses data that a lock guards, and returns the time that takes.
func (w *World) Touch(l *Line, write bool) (ns float64) {
	cpu := w.p.running.cpu
	if !l.hits(cpu, write) {
		ns = w.price(l, cpu, write)
		w.Moves++
	}
	l.give(cpu, write)
	return ns
}

// Relax is a pause in a loop that does nothing but read one word. It skips the rounds in
// which that cannot have changed.
func (w *World) Relax() {
	w.Pause()
	p, since := w.p, w.p.at
	w.catchUp()
	if l := p.running.read; l.hits(p.running.cpu, false) && (l.count > 1 || l.owner == p.running.cpu && l.free <= since) {
		l.waiting, p.relaxing = append(l.waiting, p), l
		p.at = math.Max(p.sliceEnd, since)
		p.running.suspend(struct{}{})
		p.relaxing = nil
		w.Burnt += p.at - since
	}
}
