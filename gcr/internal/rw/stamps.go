package rw

import (
	"math/bits"
	"time"

	"github.com/gcrlock/gcrlock/spinpark"
)

// This file counts the sleepers' waits, for the lock's Stats. The writer that admits them counts them all
// at once, so the count is exact and a woken reader has nothing left to do. Only some of them are timed.

// A stamp says that there were so many sleepers at a reading of the clock.
type stamp struct {
	sleepers int32
	at       int64
}

const (
	// briskly is set in Core.wakings if the latest sleepers waited for less than briskWait.
	briskly   = 1
	briskWait = 100 * time.Microsecond

	// fewSleepers is how many of them can then come and go with only the first being timed.
	fewSleepers = 15
)

// timeSleeper is for a reader that has just become sleeper number n. Numbers 1, 2, 3, 4, 6, 8, 12, 16 and so on leave a
// stamp, and the others are taken to have come with the one before. So a crowd goes to sleep without the guard or the clock.
//
//go:norace
func (c *Core) timeSleeper(n int32) {
	if n>>bits.TrailingZeros32(uint32(n)) > 3 || n > 1 && n <= fewSleepers && c.wakings&briskly != 0 {
		return
	}
	l := c.enterLobby()
	n = sleepersIn(c.State.Load())
	if n > 0 { // otherwise they have been admitted already
		now := spinpark.Now()
		l.stamps, l.word = append(l.stamps, stamp{n, now}), &c.State
		l.record.NoteHolder(c, now)
	}
	l.guard.Unlock()
}

// noteBriskness is for a writer that is about to admit readers, at the given reading of the clock.
//
//go:norace
func (c *Core) noteBriskness(l *lobby, now int64) {
	c.wakings &^= briskly
	if len(l.stamps) > 0 && time.Duration(now-l.stamps[0].at) < briskWait {
		c.wakings |= briskly
	}
}

// countSleepers counts the waits of n sleepers that have been admitted.
//
//go:norace
func (l *lobby) countSleepers(n int32, now int64) {
	since, counted := now, int32(0)
	for i, s := range l.stamps {
		if i > 0 && s.sleepers-1 > counted {
			l.sheet.ReadersWaited(time.Duration(now-since), s.sleepers-1-counted, true)
			counted = s.sleepers - 1
		}
		since = s.at
	}
	l.sheet.ReadersWaited(time.Duration(now-since), n-counted, true)
	l.stamps, l.word = l.stamps[:0], nil
}
