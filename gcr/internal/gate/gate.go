// Package gate keeps passive goroutines away from a lock, and lets every one of them through
// whatever its caller advises.
//
// A goroutine in Pass is parked, or else up: on its way to the lock. The invariants:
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
	Done      line.Done
	Line      int // the index of the line that it parks in
	MostLooks int
}

// A Course is what a goroutine that is up is advised to do next.
type Course int

const (
	Look      Course = iota // ask again
	ParkAgain               // at the front
	Proceed                 // to the lock
	Courses   = iota
)

// Pass takes v through the gate, and reports whether it entered the lock. It calls look, which
// must return in a bounded time, for each piece of advice, and enter to wait for the lock.
// The guard is held before and after all three.
//
//go:norace
func (g *Gate) Pass(guard *line.Guard, v Visitor, look func(mayPark bool) Course, enter func() bool) bool {
	g.census.Up++
	g.park(guard, v, false)
	for looks, mayPark := 0, true; looks < v.MostLooks && !v.Done.Closed(); looks++ {
		if course := look(mayPark); course == ParkAgain && mayPark {
			mayPark = false
			g.park(guard, v, true)
		} else if course != Look {
			break
		}
	}
	entered := !v.Done.Closed() && enter()
	if g.census.Up == 1 {
		g.WakeOne(guard)
	}
	g.census.Up--
	return entered
}

// park parks v, unless it is the only one at the gate (Up).
//
//go:norace
func (g *Gate) park(guard *line.Guard, v Visitor, front bool) {
	c := &g.census
	if c.Up == 1 && !g.WakeOne(guard) {
		return
	}
	c.Up, c.Parked = c.Up-1, c.Parked+1
	if guard.Park(g.lines.at(v.Line), v.Done, front, false) {
		c.Waking, c.Resumed = c.Waking-1, c.Resumed+1
	} else {
		c.Up, c.Parked = c.Up+1, c.Parked-1
	}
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
