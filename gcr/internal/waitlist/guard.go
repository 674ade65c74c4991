package waitlist

import (
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A Guard is the short internal mutex that protects some lists. Waking a goroutine can take a system
// call, so a Guard puts off the latest wake-up until it is unlocked.
type Guard struct {
	step.Mutex
	owed *spinpark.Sema
}

// WakeFirst takes the first waiter out of l, which must have one, and wakes it. Go runs the goroutine
// that was woken last as the next on the caller's P.
//
//go:norace
func (g *Guard) WakeFirst(l *List) {
	if g.owed != nil {
		g.owed.Release()
	}
	g.owed = l.wakeFirst()
}

// Unlock unlocks g, and then delivers the wake-up that was put off.
//
//go:norace
func (g *Guard) Unlock() {
	owed := g.owed
	g.owed = nil
	g.Mutex.Unlock()
	if owed != nil {
		owed.Release()
	}
}

// Park joins l at the back or at the front, and sleeps until the caller is woken or done is closed. It reports
// whether the caller was woken. If apart is set, no other goroutine can take the caller's wake-up.
// g is locked before and after, and unlocked during the sleep.
//
//go:norace
func (g *Guard) Park(l *List, done Done, front, apart bool) (woken bool) {
	if done != nil || apart {
		return g.parkWithTicket(l, done, front)
	}
	sema := l.join(front)
	g.Unlock()
	sema.Acquire(front)
	fetchStack()
	g.Lock()
	return true
}

// parkWithTicket is not inlined, which keeps the stack of a counted waiter small.
//
//go:noinline
//go:norace
func (g *Guard) parkWithTicket(l *List, done Done, front bool) bool {
	booking := l.Book(done, front)
	g.Unlock()
	return booking.Park(&g.Mutex)
}
