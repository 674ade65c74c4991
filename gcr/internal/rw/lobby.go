package rw

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/gcr/internal/waitlist"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A lobby has what does not fit in the lock: a writer that waits for readers, readers that can be
// cancelled, and the times at which sleepers came. It is part of the lock's record, whose guard it needs.
type lobby struct {
	record *engine.Record
	guard  *waitlist.Guard
	sheet  *figures.Sheet

	writer      waitlist.List
	writers     int32 // one, from when the writer parks until it has counted its wait
	writerSince int64
	list        waitlist.Order[listedReader]

	stamps []stamp
	word   *step.Uint64 // the lock's, while there are stamps; the sleepers keep it alive
}

// lockLobby returns c's lobby, with its guard held.
//
//go:norace
func (c *Core) lockLobby() *lobby { return engine.LockAnnex(c, newLobby).(*lobby) }

// enterLobby is lockLobby for a goroutine that is going to wait, and so may give the lock its site.
//
//go:norace
func (c *Core) enterLobby() *lobby { return engine.EnterAnnex(c, newLobby).(*lobby) }

//go:norace
func newLobby(r *engine.Record, guard *waitlist.Guard, sheet *figures.Sheet) engine.Annex {
	return &lobby{record: r, guard: guard, sheet: sheet}
}

//go:norace
func (l *lobby) Busy() bool { return l.writers > 0 || l.list.Len() > 0 || l.word != nil }

//go:norace
func (l *lobby) Waiters() figures.Waiters {
	w := figures.Waiters{Writers: l.writers, WriterSince: l.writerSince, Readers: int32(l.list.Len())}
	if w.Readers > 0 {
		w.ReaderSince = l.list.FirstTicket().Wake.since
	}
	if l.word != nil {
		if w.Readers == 0 || l.stamps[0].at-w.ReaderSince < 0 {
			w.ReaderSince = l.stamps[0].at
		}
		w.Readers += sleepersIn(l.word.Load())
	}
	return w
}

// parkWriter waits until the count of readers has been zero, and reports whether that came before done was closed.
//
//go:norace
func (c *Core) parkWriter(done waitlist.Done, sample *figures.Sample) bool {
	l, entered := c.enterLobby(), true
	s := c.State.Add(asleep | wakeMe)
	if readers(s) > 0 {
		l.writers, l.writerSince = 1, spinpark.Now()
		entered = l.guard.Park(&l.writer, done, false, false)
		l.writers = 0
		now := spinpark.Now()
		waited := time.Duration(now - l.writerSince)
		l.record.StallEnds(c, now)
		l.sheet.WriterWaited(waited, entered)
		sample.Parked(waited, entered, false)
	}
	c.State.And(^(asleep | wakeMe))
	l.guard.Unlock()
	return entered
}

// wakeWriter wakes the writer if it is parked and there are no readers (Write). The call may be late, so it looks at the
// word again, and only if a parked writer keeps that alive. If a reader has added itself since, that one will call.
//
//go:norace
func (c *Core) wakeWriter(how leaving) {
	l, ok := engine.LockAnnexOfGone(c).(*lobby)
	if !ok {
		return
	}
	var read figures.Read
	if l.writer.Len() > 0 && readers(c.State.Load()) == 0 {
		c.State.And(^wakeMe)
		l.guard.WakeFirst(&l.writer)
		read = l.sheet.ReadEnds(l.writerSince)
	}
	l.guard.Unlock()
	if how == hasRead {
		read.Record()
	}
}

// A listedReader waits in the lobby's list. It is not counted in the word, so it can leave without delaying a writer.
type listedReader struct {
	signal *spinpark.Signal
	since  int64

	// The writer that admits the reader and the reader that gives up each try to set this. So a reader that has
	// its read lock never needs the guard, for which thousands that have given up may be queueing.
	decided step.Uint32
}

// Listed readers queue at a turnstile before they queue for the guard. Thousands of them may keep timing out and
// trying again, and a writer that needs the guard would otherwise wait behind them all.
var turnstiles [61]struct {
	step.Mutex
	_ [56]byte
}

//go:norace
func (c *Core) enterLobbyInTurn() *lobby {
	turnstile := &turnstiles[c.column()%uint64(len(turnstiles))]
	turnstile.Lock()
	defer turnstile.Unlock()
	return c.enterLobby()
}

// waitInList reports whether the caller got a read lock before done was closed. done may be nil.
//
//go:norace
func (c *Core) waitInList(done waitlist.Done, sample *figures.Sample) bool {
	t := &waitlist.Ticket[listedReader]{Wake: listedReader{signal: spinpark.NewSignal(), since: spinpark.Now()}}
	me, l := &t.Wake, c.enterLobbyInTurn()
	entered := c.enterOrList()
	if !entered {
		l.list.AddTicket(t, false)
		l.record.NoteHolder(c, me.since)
	}
	l.guard.Unlock()
	if entered {
		return true
	}
	race.Enable()
	me.signal.WaitOr(done)
	race.Disable()
	if !done.Closed() {
		me.signal.Free() // it has been sent
	}
	entered = !me.decided.CompareAndSwap(0, 1)
	waited := time.Duration(spinpark.Now() - me.since)
	sample.Parked(waited, entered, false)
	if !entered {
		c.leaveList(t, waited)
	}
	return entered
}

// enterOrList takes a read lock if shut is clear, and otherwise sets listed. The caller has the lobby's guard.
func (c *Core) enterOrList() (entered bool) {
	for {
		s := c.State.Load()
		next := s | listed
		if s&shut == 0 {
			next = s + reader
		}
		if next == s || c.State.CompareAndSwap(s, next) {
			return s&shut == 0
		}
	}
}

// leaveList is for a reader that has given up. If a writer has emptied the list meanwhile, the record may be another.
//
//go:norace
func (c *Core) leaveList(t *waitlist.Ticket[listedReader], waited time.Duration) {
	l := c.enterLobbyInTurn()
	l.list.Leave(t)
	l.sheet.ReadersWaited(waited, 1, false)
	l.guard.Unlock()
}

// admitList wakes the listed readers, each of which has been counted in c's word. It takes back the counts of those
// that have given up. They are waiting for the guard, so c is alive, and no writer can have parked.
//
//go:norace
func (l *lobby) admitList(c *Core, now int64) {
	var gone base.State
	for l.list.Len() > 0 {
		t, _ := l.list.TakeFirst()
		admitted := t.Wake.decided.CompareAndSwap(0, 1)
		if admitted {
			l.sheet.ReadersWaited(time.Duration(now-t.Wake.since), 1, true)
			t.Wake.signal.Send()
		} else {
			gone += reader
		}
	}
	if gone != 0 {
		c.State.Add(-gone)
	}
}
