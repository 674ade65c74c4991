// Package gate keeps passive goroutines away from a lock, and lets every one of them through
// whatever its caller advises.
//
// From Wait to Leave a goroutine is parked, or else up: on its way to the lock. The invariants:
//
//	(Up)    While any is parked, one is up. The last one up wakes another before it parks,
//	        and after it has entered the lock or been cancelled.
//	(Bound) One that is up parks again once at most, and takes a bounded number of looks,
//	        before it waits for the lock itself.
//
// So the line keeps moving as long as the lock serves its own waiters. Waking one more is
// always safe.
package gate

import "github.com/gcrlock/gcrlock/gcr/internal/line"

// A Gate is ready as a zero value, with one line. Its methods need the lock's guard.
type Gate struct {
	lines  lines
	census Census
}

// A Census counts the goroutines at a gate.
type Census struct {
	Parked, Up int32
	Waking     int32  // of those that are up, the ones that have yet to run
	Resumed    uint32 // how many have ever run after a wake-up
}

// A Visitor is a goroutine that is sent to the gate.
type Visitor struct {
	Done  line.Done
	Line  int32 // the index of the line that it parks in
	Looks int32 // how many it has left
}

// A Course is what a goroutine that is up is advised to do next.
type Course int

const (
	Look      Course = iota // ask again
	ParkAgain               // at the front
	Proceed                 // to the lock
	Courses   = iota
)

// Wait keeps v at the gate for as long as look advises and (Bound) allows. look must return in a
// bounded time, with the guard held. v is then up, and must call Leave once it has entered the lock
// or been cancelled.
//
//go:norace
func (g *Gate) Wait(guard *line.Guard, v Visitor, look func(mayPark bool) Course) {
	c := &g.census
	c.Up++
	for course, parks := ParkAgain, 0; ; course = look(parks < 2) {
		switch {
		case course == ParkAgain && parks < 2:
			if parks++; c.Up == 1 && !g.WakeOne(guard) {
				break // it is the only one here (Up)
			}
			c.Up, c.Parked = c.Up-1, c.Parked+1
			if guard.Park(g.lines.at(int(v.Line)), v.Done, parks == 2, false) {
				c.Waking, c.Resumed = c.Waking-1, c.Resumed+1
			} else {
				c.Up, c.Parked = c.Up+1, c.Parked-1
			}
		case course != Look:
			return
		}
		if v.Looks--; v.Looks < 0 || v.Done.Closed() {
			return
		}
	}
}

// Leave hands on the watch, if the caller was the last one up (Up).
//
//go:norace
func (g *Gate) Leave(guard *line.Guard) {
	if g.census.Up == 1 {
		g.WakeOne(guard)
	}
	g.census.Up--
}

// WakeOne wakes the next goroutine, and reports whether there was one.
//
//go:norace
func (g *Gate) WakeOne(guard *line.Guard) bool {
	return g.census.Parked > 0 && g.wake(guard, g.lines.next())
}

// WakeEach wakes the first goroutine of every line.
//
//go:norace
func (g *Gate) WakeEach(guard *line.Guard) {
	for i := range g.lines.count() {
		g.wake(guard, g.lines.at(i))
	}
}

//go:norace
func (g *Gate) wake(guard *line.Guard, l *line.Line) bool {
	if l.Len() == 0 {
		return false
	}
	c := &g.census
	c.Parked, c.Up, c.Waking = c.Parked-1, c.Up+1, c.Waking+1
	guard.WakeFirst(l)
	return true
}

//go:norace
func (g *Gate) Census() Census { return g.census }
