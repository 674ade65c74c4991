package rw

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/spinpark"
)

// This file counts the waits in a lobby, for the lock's Stats. The guard of the figures may be taken
// while the lobby's is held, and never the other way round.

// readersWaits times the parked readers of one lobby, under its guard. The writer that lets them in counts
// their waits all at once, so that a woken reader has nothing left to do.
type readersWaits struct {
	figures *figures.Set // valid while any reader is parked
	since   []int64      // when each reader that cannot be cancelled parked
}

// begin is for a reader that is about to park, after which there will be the given number.
//
//go:norace
func (w *readersWaits) begin(c *Core, parked int) {
	if parked > 1 {
		w.figures.ReadersInLobby.Set(int32(parked))
		return
	}
	set, guard := engine.LockFigures(c)
	set.ReadersInLobby.Set(1)
	guard.Unlock()
	w.figures = set
}

//go:norace
func (w *readersWaits) addCounted() { w.since = append(w.since, spinpark.Now()) }

//go:norace
func (w *readersWaits) cancel(parked int) { w.figures.ReadersInLobby.Set(int32(parked)) }

//go:norace
func (w *readersWaits) end(c *Core) {
	now := spinpark.Now()
	set, guard := engine.LockFigures(c)
	for _, since := range w.since {
		set.Shared.Add(time.Duration(now - since))
	}
	set.ReadersInLobby.Set(0)
	guard.Unlock()
	w.since = w.since[:0]
}

//go:norace
func (c *Core) countReadersWait(waited time.Duration) {
	set, guard := engine.LockFigures(c)
	set.Shared.Add(waited)
	guard.Unlock()
}

//go:norace
func (c *Core) beginWritersWait() (since int64) {
	set, guard := engine.LockFigures(c)
	set.WritersInLobby.Set(1)
	guard.Unlock()
	return spinpark.Now()
}

//go:norace
func (c *Core) endWritersWait(since int64) {
	waited := time.Duration(spinpark.Now() - since)
	set, guard := engine.LockFigures(c)
	set.WritersInLobby.Set(0)
	set.Exclusive.Add(waited)
	guard.Unlock()
}
