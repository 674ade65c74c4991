package rw

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/table"
	"github.com/gcrlock/gcrlock/gcr/internal/waitlist"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A lobby is where readers wait for a writer, and where a writer waits for readers. A lock borrows one
// from a table while it has such waiters.
//
// A goroutine that is just parking can take the wake-up of another in the same list. So the readers
// that one writer shuts out get a list to themselves, and no later reader can take their place.
type lobby struct {
	guard   step.Mutex
	writer  waitlist.List
	readers *waitlist.List // those that the present writer has shut out; nil until one comes

	// spare is the list of the readers that were let in last, or nil. Some of them may still be waking,
	// so it can be used again only after a writer has seen them all leave.
	spare *waitlist.List

	waits readersWaits
}

var lobbies table.Table[lobby, *lobby]

func (l *lobby) Guard() *step.Mutex    { return &l.guard }
func (l *lobby) Drop() (reusable bool) { return false } // a woken goroutine may not have taken its permit yet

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
func (l *lobby) readersList() *waitlist.List {
	if l.readers == nil {
		l.readers = new(waitlist.List)
	}
	return l.readers
}

// lockLobby returns c's lobby, with its guard held. It uses only c's address.
func (c *Core) lockLobby() *lobby { return lobbies.Lock(c.address(), true) }

// parkReader reports whether the caller got a read lock before done was closed. A parked reader is
// not counted in the word, so one that is cancelled has only to leave its list.
//
//go:norace
func (c *Core) parkReader(done waitlist.Done, sample *engine.Sample) bool {
	l := c.lockLobby()
	entered := c.enterOrBlock()
	if entered {
		l.guard.Unlock()
		return true
	}
	l.waits.begin(c, l.readersList().Len()+1)
	if done != nil {
		return c.parkCancellableReader(l, done, sample)
	}
	l.waits.addCounted()
	return l.park(l.readers, nil, sample)
}

// enterOrBlock takes a read lock if shut is clear, and otherwise sets blocked. The caller has the lobby's guard.
func (c *Core) enterOrBlock() (entered bool) {
	for {
		s := c.State.Load()
		next := s | blocked
		if s&shut == 0 {
			next = s + reader
		}
		if next == s || c.State.CompareAndSwap(s, next) {
			return s&shut == 0
		}
	}
}

// parkCancellableReader unlocks the guard and parks. It times its own wait, because that may end
// before the waits of the other readers do.
//
//go:norace
func (c *Core) parkCancellableReader(l *lobby, done waitlist.Done, sample *engine.Sample) bool {
	since, waiting := spinpark.Now(), l.readers
	booking := waiting.Book(done, false)
	l.guard.Unlock()
	woken := booking.Park(&l.guard)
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
// the word as it was on giving up the base lock.
//
//go:norace
func (c *Core) admitReaders(extra base.State, wrote bool) base.State {
	l := c.lockLobby()
	waiting := l.readersList()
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
	crowd := waiting.Counted() > 1
	change := extra + base.State(waiting.Len())*reader - shut - blocked
	if !crowd {
		change -= base.Held
	}
	s := c.State.Add(change)
	most, last := waiting.WakeAll().Split()
	l.guard.Unlock()
	if crowd {
		most.Deliver()
		s = c.State.Add(^(base.Held - 1))
	}
	last.Deliver()
	return s
}

// parkWriter parks if there are still readers. It returns false if it was cancelled.
//
//go:norace
func (c *Core) parkWriter(done waitlist.Done, sample *engine.Sample) bool {
	l := c.lockLobby()
	s, woken := c.State.Add(asleep), true
	if readers(s) > 0 {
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

// park unlocks the guard and waits in one of l's lists. It reports whether the caller was woken
// rather than cancelled.
//
//go:norace
func (l *lobby) park(in *waitlist.List, done waitlist.Done, sample *engine.Sample) bool {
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
