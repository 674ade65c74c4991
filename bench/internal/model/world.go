package model

import (
	"container/heap"
	"iter"
	"math/rand/v2"
	"unsafe"
)

// A World is one simulation. Each P has a clock of its own, and runs ahead until it
// touches something shared; then all Ps that are behind it go first.
type World struct {
	Machine
	Random *rand.Rand
	Moves  int     // cache lines that have gone from one CPU to another
	Burnt  float64 // time for which CPUs were running or spinning

	agenda agenda
	p      *proc // the one that is running
	until  float64
	lines  map[unsafe.Pointer]*Line
	scheduler
}

// A goroutine is a coroutine that runs real code.
type goroutine struct {
	id      int
	resume  func() (struct{}, bool)
	suspend func(struct{}) bool
	cpu     int // where it last ran
	pinned  bool
	read    *Line // the line that it touched last
}

// New returns a world with the given GOMAXPROCS, which is at most the machine's CPUs.
func New(m Machine, procs int) *World {
	w := &World{Machine: m, Random: rand.New(rand.NewPCG(1, 2)), lines: map[unsafe.Pointer]*Line{}}
	for id := range procs {
		w.procs = append(w.procs, &proc{id: id})
		heap.Push(&w.agenda, w.procs[id])
	}
	return w
}

// Go adds a goroutine, before the first Run. They are dealt out to the Ps, which all start
// at once. A pinned one has a thread of its own, which stays on its CPU.
func (w *World) Go(pinned bool, body func()) {
	g := &goroutine{id: len(w.goroutines), cpu: len(w.goroutines) % w.CPUs(), pinned: pinned}
	g.resume, _ = iter.Pull(func(suspend func(struct{}) bool) {
		g.suspend = suspend
		body()
	})
	w.goroutines = append(w.goroutines, g)
	w.enqueue(w.procs[g.id%len(w.procs)], g)
}

// Run carries on to the given time. It reports whether any goroutine can still run.
func (w *World) Run(until float64) bool {
	for w.until = until; len(w.agenda) > 0 && w.agenda[0].due < until; {
		p := w.agenda[0]
		w.p, p.at = p, p.due
		if g := p.running; g == nil {
			w.schedule(p)
		} else if _, alive := g.resume(); !alive {
			p.running = nil
		}
		p.due = p.at
		if p.idle {
			heap.Remove(&w.agenda, p.index)
		} else {
			heap.Fix(&w.agenda, p.index)
		}
	}
	return len(w.agenda) > 0
}

// Spend keeps the caller's CPU busy.
func (w *World) Spend(ns float64) {
	w.p.at += ns
	w.Burnt += ns
}

// Time returns the time on the caller's P.
func (w *World) Time() float64 { return w.p.at }

// catchUp returns once nothing earlier than the caller's time is left to happen.
func (w *World) catchUp() {
	a, p := w.agenda, w.p
	if p.at >= w.until || len(a) > 1 && a[1].due < p.at || len(a) > 2 && a[2].due < p.at {
		p.running.suspend(struct{}{})
	}
}

// Now reads the clock, which does not start at zero.
func (w *World) Now() int64 {
	if w.p == nil {
		return 1e9
	}
	w.Spend(w.Clock)
	return int64(w.p.at) + 1e9
}

func (w *World) Thread() int { return w.p.running.id }
func (w *World) Proc() int   { return w.p.id }
func (w *World) Procs() int  { return len(w.procs) }
func (w *World) Pause()      { w.Spend(w.Primitives.Pause) }

// Node returns the caller's socket.
func (w *World) Node() int { return w.Socket(w.p.running.cpu) }

// An agenda is a heap of the Ps that are not idle, by when they are due. The running one
// stays at the root.
type agenda []*proc

func (a agenda) Len() int           { return len(a) }
func (a agenda) Less(i, j int) bool { return a[i].due < a[j].due }

func (a agenda) Swap(i, j int) {
	a[i], a[j] = a[j], a[i]
	a[i].index, a[j].index = i, j
}

func (a *agenda) Push(x any) {
	p := x.(*proc)
	p.index, *a = len(*a), append(*a, p)
}

func (a *agenda) Pop() any {
	p := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return p
}
