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

// A lobby is where readers wait for a writer, and a writer for readers. A lock borrows one from a
// table while it has such waiters.
//
// A goroutine that is just parking can take the wake-up of another on the same line. So the readers
// that one writer shuts out get a line to themselves, and nobody can take their place.
type lobby struct {
	guard   step.Mutex
	writer  line.Line
	readers *line.Line // those that the present writer has shut out; nil until one comes

	// spare is the line of the readers that were let in last, or nil. Some of them may still be waking,
	// so it can be used again only after a writer has seen them all leave.
	spare *line.Line

	waits readersWaits
}

var lobbies table.Table[lobby, *lobby]

func (l *lobby) Guard() *step.Mutex { return &l.guard }
func (l *lobby) Drop()              {}

// Need tells the table whether it may drop l.
//
//go:norace
func (l *lobby) Need() table.Need {
	if l.parked() > 0 {
		return table.Needed
	}
	return table.Idle
}

//go:norace
func (l *lobby) parked() int {
	if l.readers == nil {
		return l.writer.Len()
	}
	return l.writer.Len() + l.readers.Len()
}

//go:norace
func (l *lobby) readersLine() *line.Line {
	if l.readers == nil {
		l.readers = new(line.Line)
	}
	return l.readers
}

// lockLobby returns c's lobby, with its guard held. It uses only c's address.
func (c *Core) lockLobby() *lobby { return lobbies.Lock(c.address(), true) }

// spinBudget covers a short write, or the short reads that a write waits for.
const spinBudget = 4 * time.Microsecond

// keepSpinning pauses for a reader or a writer that waits for the other side, or returns false if
// it should park.
//
// Once anybody has parked, spinning would take a P from goroutines that need one. There is one exception.
// If at most one reader is left and this P has no other work, its thread would sleep through the
// write, and be slow to wake for the readers that come next.
func (c *Core) keepSpinning(spin *spinpark.Spinner) bool {
	s := c.State.Load()
	worthwhile := s&(blocked|asleep) == 0 || readers(s) <= 1 && spinpark.CanSpin()
	return worthwhile && !engine.Disabled(c) && spin.Wait(&c.State.Raw, s, spinBudget)
}

// parkReader reports whether the caller got a read lock before done was closed. A parked reader is
// not counted in the word, so one that is cancelled has only to leave its line.
//
//go:norace
func (c *Core) parkReader(done line.Done, sample *engine.Sample) bool {
	l := c.lockLobby()
	for {
		s := c.State.Load()
		switch {
		case s&shut == 0 && c.State.CompareAndSwap(s, s+reader):
			l.guard.Unlock()
			return true
		case s&blocked != 0 || s&shut != 0 && c.State.CompareAndSwap(s, s|blocked):
			l.waits.begin(c, l.readersLine().Len()+1)
			if done != nil {
				return c.parkCancellableReader(l, done, sample)
			}
			l.waits.addPlain()
			return l.park(l.readers, nil, sample)
		}
	}
}

// parkCancellableReader drops the guard. It times its own wait, which may end apart from the others.
//
//go:norace
func (c *Core) parkCancellableReader(l *lobby, done line.Done, sample *engine.Sample) bool {
	since, waiting := spinpark.Now(), l.readers
	place := waiting.Join(done, false, false)
	l.guard.Unlock()
	woken := place.Park(&l.guard)
	if !woken {
		l.waits.cancel(waiting.Len())
	}
	l.guard.Unlock()
	waited := time.Duration(spinpark.Now() - since)
	c.countReadersWait(waited)
	sample.Parked(waited, woken, false)
	return woken
}

// admitReaders is release for a writer that has found blocked set. It counts a read lock for each
// parked reader in the step that clears shut, so the next writer must wait for them all. It returns
// the word as it was on giving up the plain lock.
//
//go:norace
func (c *Core) admitReaders(extra plain.State, wrote bool) plain.State {
	l := c.lockLobby()
	waiting := l.readersLine()
	if waiting.Len() > 0 {
		l.waits.end(c)
	}
	l.readers, l.spare = l.spare, waiting
	if !wrote {
		l.readers, l.spare = nil, nil // readers that were let in earlier may not have woken yet
	}

	// Like sync, keep the next writer out while a crowd is woken. Otherwise each reader would
	// get one read and park again. The last wake-up comes after the last step on the word, so
	// until then a reader is still inside RLock, and the lock's memory cannot be reused.
	crowd := waiting.Plain() > 1
	change := extra + plain.State(waiting.Len())*reader - shut - blocked
	if !crowd {
		change -= plain.Held
	}
	s := c.State.Add(change)
	most, last := waiting.WakeAll().Split()
	l.guard.Unlock()
	if crowd {
		most.Deliver()
		s = c.State.Add(^(plain.Held - 1))
	}
	last.Deliver()
	return s
}

// parkWriter parks if there are still readers. It returns false if it was cancelled.
//
//go:norace
func (c *Core) parkWriter(done line.Done, sample *engine.Sample) bool {
	l := c.lockLobby()
	woken := true
	if readers(c.State.Add(asleep)) > 0 {
		woken = l.park(&l.writer, done, sample)
	} else {
		l.guard.Unlock()
	}
	c.State.Add(^(asleep - 1))
	return woken
}

// wakeWriter wakes the writer that is parked in the lobby, if there is one. A late call may wake a
// later writer, which checks for readers and parks again.
//
//go:norace
func (c *Core) wakeWriter() {
	l := c.lockLobby()
	wake := l.writer.WakeAll()
	l.guard.Unlock()
	wake.Deliver()
}

// park drops the guard and waits in one of l's lines. It reports whether the caller was woken
// rather than cancelled.
//
//go:norace
func (l *lobby) park(in *line.Line, done line.Done, sample *engine.Sample) bool {
	if !sample.Drawn() {
		return in.Wait(&l.guard, done)
	}
	since := spinpark.Now()
	woken := in.Wait(&l.guard, done)
	sample.Parked(time.Duration(spinpark.Now()-since), woken, false)
	return woken
}

// Parked returns how many goroutines are in c's lobby.
//
//go:norace
func (c *Core) Parked() int {
	l := c.lockLobby()
	defer l.guard.Unlock()
	return l.parked()
}
