package line

import (
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A Guard is the guard of some lines, and the wake-up that is owed once it is dropped.
type Guard struct {
	step.Mutex
	owed *spinpark.Sema
}

// WakeFirst takes the first waiter out of l, which must have one. The last that is woken under
// one hold of g is put off until Unlock, and so runs next on the caller's P.
//
//go:norace
func (g *Guard) WakeFirst(l *Line) {
	if g.owed != nil {
		g.owed.Release()
	}
	g.owed = l.wakeFirst()
}

// Unlock drops the guard, and then delivers what is owed.
//
//go:norace
func (g *Guard) Unlock() {
	if owed := g.drop(); owed != nil {
		owed.Release()
	}
}

//go:norace
func (g *Guard) drop() (owed *spinpark.Sema) {
	owed, g.owed = g.owed, nil
	g.Mutex.Unlock()
	return owed
}

// Park is Line.Join and then Place.Park, in one small frame. g is held before and after.
//
//go:norace
func (g *Guard) Park(l *Line, done Done, front, apart bool) (woken bool) {
	if done != nil || apart {
		return g.parkApart(l, done, front)
	}
	sema := l.joinPlain(front)
	if owed := g.drop(); owed != nil {
		owed.Release()
	}
	sema.Acquire(front)
	g.Lock()
	return true
}

//go:noinline
//go:norace
func (g *Guard) parkApart(l *Line, done Done, front bool) bool {
	place := l.Join(done, front, true)
	g.Unlock()
	return place.Park(&g.Mutex)
}
