package rw

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/gcr/internal/plain"
	"github.com/gcrlock/gcrlock/gcr/internal/table"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A lobby is where goroutines wait for the other side. It is on loan while there are any.
//
// When a writer unlocks, it counts one read lock in the word for each reader in the
// lobby, so the next writer cannot shut them out. These grants are not made out to
// anyone. A reader that is running may take one that a woken reader has yet to claim,
// which spares both a context switch and more than doubles the rate of reads.
//
//	(Grant) There are never more grants than there are readers awake in the lobby.
//	(Firm)  While the grants are firm, each of those readers has one. That lasts until the
//	        last is taken, and meanwhile no newcomer can take a wake-up either.
type lobby struct {
	guard           step.Mutex
	readers, writer line.Line
	guests          int  // readers that are parked, or woken and without a grant
	robbed          bool // a guest has lost mostLosses grants, so the next are firm
}

const (
	// firm marks Core.grants as being only for the guests that were woken.
	firm = 1 << 31

	// mostLosses bounds a reader's wait, and keeps the cost of firm grants near 2%.
	mostLosses = 64
)

var lobbies table.Table[lobby, *lobby]

func (l *lobby) Guard() *step.Mutex { return &l.guard }

//go:norace
func (l *lobby) Need() table.Need {
	if l.guests+l.writer.Len() > 0 {
		return table.Needed
	}
	return table.Idle
}

// lockLobby returns c's lobby and its guard, which is held. It does not touch c.
//
//go:norace
func (c *Core) lockLobby() (*lobby, *step.Mutex) {
	l := lobbies.Lock(c.address(), true)
	return l, &l.guard
}

func isFirm(grants uint32) bool { return grants > firm }

// takeGrant reports whether the caller got a grant.
func (c *Core) takeGrant(guest bool) bool {
	for {
		n := c.grants.Load()
		if n&^firm == 0 || n&firm != 0 && !guest {
			return false
		}
		if c.grants.CompareAndSwap(n, n-1) {
			return true
		}
	}
}

// grant clears Writing and gives each guest a read lock in the same step, in which it
// also adds extra to the word. It returns the word as it left it on clearing Held.
//
// It keeps Held while it wakes a crowd. Otherwise the next writer would start waiting
// for them at once, each would get one read and park again, and so on for ever. The last
// permit is kept back until Held is clear, so that a reader is still inside RLock (Gone).
//
//go:norace
func (c *Core) grant(extra plain.State, firmly bool) (s plain.State) {
	l, guard := c.lockLobby()
	if l.guests > 0 {
		// The word comes first, so that whoever takes a grant is counted. Any that a
		// cancelled writer did not wait for are counted already.
		c.State.Add(plain.State(l.guests) * Reader)
		old, next := c.grants.Load(), uint32(l.guests)
		if firmly || l.robbed || isFirm(old) {
			next, l.robbed = next|firm, false
		}
		for !c.grants.CompareAndSwap(old, next) {
			old = c.grants.Load()
		}
		extra -= plain.State(old&^firm) * Reader
	}
	crowd := l.readers.Plain() > 1
	if !crowd {
		extra -= plain.Held
	}
	s = c.State.Add(extra - Writing)
	most, last := l.readers.WakeAll().Split()
	guard.Unlock()
	if crowd {
		most.Deliver()
		s = c.State.Add(^(plain.Held - 1))
	}
	last.Deliver()
	return s
}

// waitInLobby is for a reader that is counted in the word, which it left at arrival. It withdraws
// if it must still wait, and reports whether it got a read lock before done was closed.
//
//go:norace
func (c *Core) waitInLobby(arrival plain.State, done line.Done, sample *engine.Sample) (ok bool) {
	l, guard := c.lockLobby()
	var wake line.Wakeup
	for {
		s := c.State.Load()
		if s&Writing == 0 || written(arrival) && !written(s) {
			guard.Unlock()
			return true
		}
		if c.State.CompareAndSwap(s, (s-Reader)|blocked) {
			if readers(s) == 1 {
				wake = l.writer.WakeAll()
			}
			break
		}
	}
	l.guests++
	for losses := 0; !ok; losses++ {
		l.robbed = l.robbed || losses >= mostLosses
		woken := park(l.readers.Join(done, false, isFirm(c.grants.Load())), guard, wake, sample)
		if wake, ok = (line.Wakeup{}), woken && (c.takeGrant(true) || c.tryWord()); done.Closed() {
			break
		}
	}
	if l.guests--; l.guests == 0 {
		c.State.And(^blocked)
	}
	guard.Unlock()
	if ok && done.Closed() {
		c.leaveWord()
		return false
	}
	return ok
}

// park delivers wake and waits in one of a lobby's lines, and reports whether the caller
// was woken rather than cancelled. The guard is held before and after.
//
//go:norace
func park(place line.Place, guard *step.Mutex, wake line.Wakeup, sample *engine.Sample) bool {
	guard.Unlock()
	wake.Deliver()
	if !sample.Drawn() {
		return place.Park(guard)
	}
	since := spinpark.Now()
	woken := place.Park(guard)
	sample.Parked(time.Duration(spinpark.Now()-since), woken, false)
	return woken
}

// Parked returns how many goroutines are parked waiting for the other side.
//
//go:norace
func (c *Core) Parked() int {
	l, guard := c.lockLobby()
	defer guard.Unlock()
	return l.readers.Len() + l.writer.Len()
}
