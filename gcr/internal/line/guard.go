package line

import "github.com/gcrlock/gcrlock/internal/step"

// A Guard is the guard of some lines, and the wake-ups that are owed once it is dropped.
type Guard struct {
	Mutex *step.Mutex
	owed  [2]Wakeup
}

//go:norace
func (g *Guard) Lock() { g.Mutex.Lock() }

// Owe puts w off until Unlock, if there is room for it.
//
//go:norace
func (g *Guard) Owe(w Wakeup) {
	g.owed[0].Deliver()
	g.owed[0], g.owed[1] = g.owed[1], w
}

// Unlock drops the guard, and then delivers what is owed, in order.
//
//go:norace
func (g *Guard) Unlock() {
	owed := g.owed
	if owed != [2]Wakeup{} {
		g.owed = [2]Wakeup{}
	}
	g.Mutex.Unlock()
	owed[0].Deliver()
	owed[1].Deliver()
}
