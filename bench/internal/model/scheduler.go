package model

import "container/heap"

// Rules of Go's scheduler on Linux. Times are in nanoseconds.
const (
	timeSlice   = 10e6
	queueLength = 256
	globalEvery = 61     // schedules between looks at the global queue
	stealDelay  = 55_000 // before a busy P's next goroutine is taken: a 3 µs sleep and the timer slack
	napLength   = 72_000 // spinpark's sleep and the timer slack
	movedLines  = 2      // waited for in turn when a goroutine changes CPU: its record and its stack
)

// A proc is a P, with its thread and that thread's CPU.
type proc struct {
	id, index int
	at, due   float64 // its clock, and its place in the agenda
	sliceEnd  float64
	ticks     int

	running, next *goroutine
	queue         []*goroutine
	relaxing      *Line

	idle, spinning bool
	searched       bool       // in vain, once
	victim         *proc      // whose next goroutine it is waiting to steal,
	wanted         *goroutine // which was this one
}

type scheduler struct {
	goroutines []*goroutine
	procs      []*proc
	idle       []*proc
	global     []*goroutine
	spinners   int
}

// CanSpin is the runtime's test: another P is at work, and this one has nothing else to do.
func (w *World) CanSpin() bool {
	return len(w.procs) > len(w.idle)+w.spinners+1 && w.p.next == nil && len(w.p.queue) == 0
}

// Park blocks the caller until Ready.
func (w *World) Park(*bool) {
	g := w.p.running
	w.p.running = nil
	g.suspend(struct{}{})
}

// Ready makes a goroutine the next on the caller's P.
func (w *World) Ready(thread int) {
	if old := w.p.next; old != nil {
		w.enqueue(w.p, old)
	}
	w.p.next = w.goroutines[thread]
	w.wakeProc()
}

// Yield is runtime.Gosched.
func (w *World) Yield() {
	w.catchUp()
	w.global = append(w.global, w.p.running)
	w.wakeProc()
	w.Park(nil)
}

// YieldLocally goes to the back of the P's own queue, as the runtime does after a hand-over.
func (w *World) YieldLocally() {
	w.enqueue(w.p, w.p.running)
	w.Park(nil)
}

// Nap sleeps, and keeps the P.
func (w *World) Nap() {
	w.Spend(w.Signal)
	w.p.at += napLength
}

func (w *World) preempt() {
	if w.p.at >= w.p.sliceEnd {
		w.Yield()
	}
}

func (w *World) enqueue(p *proc, g *goroutine) {
	p.queue = append(p.queue, g)
	if len(p.queue) > queueLength {
		w.global, p.queue = append(w.global, p.queue[:queueLength/2]...), p.queue[queueLength/2:]
	}
}

// wakeProc sets an idle P looking for work, unless one is looking already.
func (w *World) wakeProc() {
	if w.spinners > 0 || len(w.idle) == 0 {
		return
	}
	p := w.idle[len(w.idle)-1]
	w.idle, w.spinners = w.idle[:len(w.idle)-1], 1
	p.idle, p.spinning, p.due = false, true, w.p.at+w.Wake
	heap.Push(&w.agenda, p)
	w.Spend(w.Signal)
}

// schedule is one step of a P's search for a goroutine.
func (w *World) schedule(p *proc) {
	if p.next != nil && (p.ticks%globalEvery != 0 || len(w.global) == 0) && p.at < p.sliceEnd+timeSlice {
		p.running, p.next = p.next, nil // it inherits the time slice
	} else {
		p.running = w.find(p)
		if p.running == nil {
			return
		}
		p.ticks, p.sliceEnd = p.ticks+1, p.at+timeSlice
	}
	g := p.running
	w.Spend(w.Switch)
	switch {
	case g.pinned:
		w.Spend(w.Signal)
		p.at += w.Wake
	case g.cpu != p.id:
		w.Spend(movedLines * w.move(g.cpu, p.id))
		g.cpu = p.id
		w.Moves += movedLines
	}
	p.searched = false
	if p.spinning {
		p.spinning = false
		w.spinners--
		w.wakeProc()
	}
}

// find returns a goroutine for p. If there is none, it leaves p idle or due later.
func (w *World) find(p *proc) (g *goroutine) {
	switch {
	case len(w.global) > 0 && p.ticks%globalEvery == 0:
		g, w.global = w.global[0], w.global[1:]
		return g
	case p.next != nil:
		g, p.next = p.next, nil
		return g
	case len(p.queue) == 0 && len(w.global) > 0:
		n := min(len(w.global)/len(w.procs)+1, len(w.global), queueLength/2)
		p.queue, w.global = append(p.queue, w.global[:n]...), w.global[n:]
	case len(p.queue) == 0:
		w.steal(p)
	}
	if len(p.queue) > 0 {
		g, p.queue = p.queue[0], p.queue[1:]
	}
	return g
}

// steal fills p's queue from another's, or waits to, or gives up.
func (w *World) steal(p *proc) {
	if !p.spinning && 2*w.spinners < len(w.procs)-len(w.idle) {
		p.spinning = true
		w.spinners++
	}
	victim := p.victim
	p.victim = nil
	if victim != nil && victim.next == p.wanted {
		p.queue, victim.next = append(p.queue, p.wanted), nil
		return
	}
	for i, first := 0, w.Random.IntN(len(w.procs)); p.spinning && i < len(w.procs); i++ {
		other := w.procs[(first+i)%len(w.procs)]
		if half := (len(other.queue) + 1) / 2; half > 0 {
			p.queue, other.queue, p.victim = append(p.queue, other.queue[:half]...), other.queue[half:], nil
			w.Spend(w.move(other.id, p.id))
			return
		}
		if other.next != nil && p.victim == nil {
			p.victim, p.wanted = other, other.next
		}
	}
	switch {
	case p.victim != nil:
		w.Spend(w.Signal)
		p.at += stealDelay
	case p.spinning && !p.searched:
		p.searched = true
		w.Spend(w.Switch + float64(len(w.procs)-len(w.idle))*w.Far)
	default:
		if p.spinning {
			w.spinners--
		}
		p.idle, p.spinning, p.searched, w.idle = true, false, false, append(w.idle, p)
		w.Burnt += w.Signal
	}
}
