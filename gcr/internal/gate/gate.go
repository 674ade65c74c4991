// Package gate keeps passive goroutines away from a lock. It lets every one of them through in the end,
// whatever its caller advises.
//
// From Join to Leave, a goroutine is either parked or awake. An awake goroutine is on its way to the lock,
// though it may first watch the lock for a while. The gate keeps two invariants:
//
//	(Awake) While any goroutine is parked, another is awake. The last one awake wakes the next
//	        before it parks, and also after it has entered the lock or been cancelled.
//	(Bound) An awake goroutine parks again at most once, and looks at the lock a bounded number
//	        of times, before it waits for the lock itself.
//
// So the gate keeps moving as long as the lock serves its own waiters. Waking one more goroutine is
// always safe.
package gate

import "github.com/gcrlock/gcrlock/gcr/internal/waitlist"

// A Gate is ready as a zero value, with one list. Its methods need the lock's guard.
type Gate struct {
	lists  lists
	census Census
}

// A Census counts the goroutines at a gate.
type Census struct {
	Parked, Awake int32
	Waking        int32 // of those that are awake, the ones that have not run yet
}

// A Waiter is a goroutine that has been sent to the gate.
type Waiter struct {
	Done  waitlist.Done
	List  int32 // the index of the list in which it parks
	Looks int32 // how many more times it may look at the lock
	parks int32
}

const mostParks = 2

// MayPark reports whether (Bound) still allows w to park.
//
//go:norace
func (w *Waiter) MayPark() bool { return w.parks < mostParks }

// A Course is what an awake goroutine is advised to do next.
type Course int

const (
	Look      Course = iota // look at the lock, and ask again
	ParkAgain               // park at the front of its list
	Proceed                 // go on to the lock
	Courses   = iota        // the number of courses
)

// Join brings w to the gate and parks it. It returns as Stay does.
//
//go:norace
func (g *Gate) Join(guard *waitlist.Guard, w *Waiter) (stays bool) {
	g.census.Awake++
	return g.Stay(guard, w, ParkAgain)
}

// Stay follows a course as far as (Bound) allows. When it returns, w is awake. If it returns true, w may
// look at the lock for a bounded time, and must then call Stay again. Otherwise w must go on to the
// lock, and call Leave once it has entered or been cancelled.
//
//go:norace
func (g *Gate) Stay(guard *waitlist.Guard, w *Waiter, course Course) (stays bool) {
	if course != Look && (course != ParkAgain || !w.MayPark()) {
		return false
	}
	c := &g.census
	if course == ParkAgain {
		w.parks++
		g.keepOneAwake(guard)
	}
	if course == ParkAgain && c.Awake > 1 { // a goroutine that is alone here stays awake (Awake)
		c.Awake, c.Parked = c.Awake-1, c.Parked+1
		woken := guard.Park(g.lists.at(int(w.List)), w.Done, w.parks > 1, false)
		if woken {
			c.Waking--
		} else {
			c.Awake, c.Parked = c.Awake+1, c.Parked-1
		}
	}
	w.Looks--
	return w.Looks >= 0 && !w.Done.Closed()
}

// Leave takes the caller, which is awake, away from the gate.
//
//go:norace
func (g *Gate) Leave(guard *waitlist.Guard) {
	g.keepOneAwake(guard)
	g.census.Awake--
}

// keepOneAwake is for a goroutine that is about to park or to leave. If no other is awake, it
// wakes the next (Awake).
//
//go:norace
func (g *Gate) keepOneAwake(guard *waitlist.Guard) {
	if g.census.Awake == 1 {
		g.WakeOne(guard)
	}
}

// WakeOne wakes the next parked goroutine, if there is one.
//
//go:norace
func (g *Gate) WakeOne(guard *waitlist.Guard) {
	if g.census.Parked > 0 {
		g.wake(guard, g.lists.next())
	}
}

// WakeEach wakes the first goroutine of every list.
//
//go:norace
func (g *Gate) WakeEach(guard *waitlist.Guard) {
	for i := range g.lists.count() {
		if g.Len(i) > 0 {
			g.wake(guard, g.lists.at(i))
		}
	}
}

//go:norace
func (g *Gate) wake(guard *waitlist.Guard, l *waitlist.List) {
	c := &g.census
	c.Parked, c.Awake, c.Waking = c.Parked-1, c.Awake+1, c.Waking+1
	guard.WakeFirst(l)
}

// Census returns a copy of g's counts.
//
//go:norace
func (g *Gate) Census() Census { return g.census }
