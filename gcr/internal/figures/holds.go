package figures

import (
	"cmp"
	"math/bits"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// The hold profile learns of a hold in two ways.
//
//  1. It follows some holds from Lock to Unlock. picks.go draws them at random, and each stands for those that were not drawn.
//  2. Such a sample would miss a rare long hold. But a long hold has waiters, so its Unlock takes the slow path anyway. The
//     first waiter notes the time, and Unlock records what has passed since. The stack is then that of Unlock.
//
// So that nothing counts twice, a followed hold stands for others only with the part that the second way does not see.

// The indexes of the hold profile's Values.
const (
	HoldCount = iota
	HeldNanos
)

// A follower is what the hold profile knows of one lock.
type follower struct {
	plan // the lock itself guards this, though Picks reads it beforehand

	_ [64]byte // waiters write what follows

	waitedSince atomic.Int64       // when the present hold first kept a goroutine waiting, or zero
	waitedFor   step.Loose[uint16] // which hold that was, by the meter's count

	hold Hold

	// A Mutex's Unlock reports after it has released the lock, so the next holder may come first and end that hold itself.
	lateUnlocks  int32 // such calls that have yet to report
	perhapsEnded int64 // the clock at a report that was taken for a late one, and may have been the present hold's; or zero
}

// A Hold is one that is being followed. It needs the guard.
type Hold struct {
	weight int64 // how many holds it stands for, or zero if none is being followed
	pinned bool  // it is counted in pinnedHolds
	stack  Stack
	began  atomic.Int64
}

// pinnedHolds counts the followed holds that keep their lock's record from going to another. A lock may be abandoned
// while it is held, so there is a limit. Past it, a hold is lost if it lasts for long and nobody waits.
var pinnedHolds atomic.Int32

const mostPinned = 4096

// follower needs no guard.
func (s *Sheet) follower() *follower {
	if s.holds.Load() == nil {
		s.holds.CompareAndSwap(nil, new(follower))
	}
	if f := s.holds.Load(); f != nil {
		return f
	}
	return new(follower) // s has just been closed
}

//go:norace
func (s *Sheet) stopFollowing() {
	if f := s.holds.Swap(nil); f != nil {
		f.hold.end()
	}
}

// FollowsAHold reports whether s must stay open for a hold that is being followed. s may be nil.
//
//go:norace
func (s *Sheet) FollowsAHold() bool {
	if s == nil {
		return false
	}
	f := s.holds.Load()
	return f != nil && f.hold.pinned && !s.outlived
}

// holder returns the site and the age of the hold that is being followed, or zeros.
//
//go:norace
func (s *Sheet) holder(now int64) (Site, time.Duration) {
	f := s.holds.Load()
	if f == nil || f.hold.weight == 0 || s.outlived {
		return 0, 0
	}
	for _, pc := range &f.hold.stack {
		if pc != 0 && Site(pc).inUsersCode() {
			return Site(pc), max(time.Duration(now-f.hold.began.Load()), 1)
		}
	}
	return 0, 0
}

// KeptWaiting notes that a goroutine has been waiting for a hold since a reading of the clock. It needs no guard.
func (s *Sheet) KeptWaiting(hold uint16, since int64) {
	f := s.follower()
	if f.waitedSince.Load() == 0 || f.waitedFor.Get() != hold {
		f.keptWaiting(hold, since)
	}
}

func (f *follower) keptWaiting(hold uint16, since int64) {
	f.waitedFor.Set(hold)
	f.waitedSince.Store(since)
}

// KeepsWaiting reports whether the present hold is known to have kept a goroutine waiting. It needs no guard.
func (s *Sheet) KeepsWaiting() bool { return s.follower().waitedSince.Load() != 0 }

// HoldBegins is for a goroutine that has just taken the lock whose meter is m, and that does not hold the guard. counter counts
// that lock's holds. picked is what Picks said beforehand, and waited says whether others are waiting.
//
// If the hold is to be followed, HoldBegins returns it. The caller must have its Unlock say so, and then call Start.
//
//go:norace
func (s *Sheet) HoldBegins(m, counter *advice.Meter, picked, waited bool) *Hold {
	f := s.follower()
	if waited || f.waitedSince.Load() != 0 { // any waiting so far was not for this hold
		f.keptWaiting(holdNumber(m, counter), spinpark.Now())
	}
	if f.passesOver(counter) {
		return nil
	}
	return s.follow(m, counter, f, picked)
}

func holdNumber(m, counter *advice.Meter) uint16 {
	if m != counter {
		return 0
	}
	return m.Count()
}

// follow is apart from HoldBegins because of its large frame.
//
//go:noinline
//go:norace
func (s *Sheet) follow(m, counter *advice.Meter, f *follower, picked bool) *Hold {
	now := spinpark.Now()
	weight := f.next(counter, picked, now)
	if weight == 0 {
		return nil
	}
	var stack Stack
	stack.captureQuickly()
	s.source.Guard().Lock()
	defer s.source.Guard().Unlock()
	if !s.isFor(m, f) {
		return nil
	}
	h := &f.hold
	if h.weight != 0 { // the Unlock before has yet to report
		f.lateUnlocks++
		s.record(&h.stack, h.length(cmp.Or(f.perhapsEnded, now)), h.weight, 0)
		h.end()
	}
	f.perhapsEnded = 0
	h.weight, h.stack, h.pinned = weight, stack, pinnedHolds.Add(1) <= mostPinned
	if !h.pinned {
		pinnedHolds.Add(-1)
	}
	h.began.Store(now + int64(time.Hour)) // until Start, any report is surely a late one
	return h
}

// isFor reports whether s and f, which were found without the guard, are still those of the lock whose meter is m.
//
//go:norace
func (s *Sheet) isFor(m *advice.Meter, f *follower) bool {
	return s.open && s.listed.Hash() == keyOf(m) && s.holds.Load() == f
}

// Start starts the clock. It needs no guard, and should be the last thing that Lock does.
func (h *Hold) Start() { h.began.Store(spinpark.Now()) }

func (h *Hold) length(now int64) time.Duration {
	return max(time.Duration(now-h.began.Load()-clockCost.Load()), 1)
}

//go:norace
func (h *Hold) end() {
	if h.pinned {
		pinnedHolds.Add(-1)
	}
	h.weight, h.pinned = 0, false
}

// HoldEnds is for an Unlock at the given reading of the clock, which does not hold the guard. timed says whether its hold was
// being followed, and waited whether anybody is parked for the lock. s may be nil. Only the address of m is used.
//
//go:norace
func (s *Sheet) HoldEnds(m *advice.Meter, now int64, timed, waited bool) {
	if s == nil {
		return
	}
	f := s.holds.Load()
	if f == nil {
		return
	}
	var seen time.Duration // the part of the hold that kept a goroutine waiting, if that was long
	if since := f.waitedSince.Load(); since != 0 {
		f.waitedSince.Store(0)
		if waited && FollowsHolds() && since-holdsSince.Load() >= 0 && time.Duration(now-since) >= f.long() {
			seen = time.Duration(now - since)
		}
	}
	if timed {
		s.endFollowed(m, f, now, seen)
	} else if weight := drawByLength(seen); weight != 0 {
		s.recordHere(seen, weight)
	}
}

//go:norace
func (s *Sheet) endFollowed(m *advice.Meter, f *follower, now int64, seen time.Duration) {
	s.source.Guard().Lock()
	defer s.source.Guard().Unlock()
	h := &f.hold
	if !s.isFor(m, f) {
		return
	}
	tooEarly := now-h.began.Load() < 0
	switch {
	case f.lateUnlocks > 0:
		f.lateUnlocks--
		if !tooEarly {
			f.perhapsEnded = now
		}
		return
	case h.weight == 0 || tooEarly && f.perhapsEnded == 0:
		return
	case tooEarly:
		now = f.perhapsEnded
	}
	defer h.end()
	length := h.length(now)
	if seen == 0 || h.weight == 1 {
		s.record(&h.stack, length, h.weight, 0)
		return
	}
	// The remainder is left out if a waiter saw most of the hold. Multiplied by the weight, it would add more noise than it is worth.
	var remainder time.Duration
	if length > 2*seen {
		remainder = scaled(length-seen, h.weight)
	}
	s.record(&h.stack, min(seen, length), drawByLength(seen), remainder)
}

// drawByLength returns how many holds of some length the caller's stands for, or zero if it is not drawn. Every hold that is as long
// as the gap between two samples is drawn. So drawing these costs no more than following the others does.
func drawByLength(length time.Duration) (weight int64) {
	if length <= 0 {
		return 0
	}
	weight = min(max(int64(gap()/length), 1), mostStride)
	if weight > 1 && rand.Int64N(weight) != 0 {
		return 0
	}
	return weight
}

// scaled multiplies the length of a hold by its weight. If a thread is stopped during a short hold, the result could be
// hours. But no lock can have been held for longer than the profile has been on.
func scaled(length time.Duration, weight int64) time.Duration {
	most := max(length, time.Duration(spinpark.Now()-holdsSince.Load()))
	return time.Duration(min(float64(length)*float64(weight), float64(most)))
}

//go:norace
func (s *Sheet) record(stack *Stack, length time.Duration, weight int64, extra time.Duration) {
	if weight != 0 || extra != 0 {
		Holds.Add(&Key{Stack: *stack, Lock: s.name(), UpTo: boundOf(length)}, Values{HoldCount: weight, HeldNanos: int64(scaled(length, weight) + extra)})
	}
}

//go:noinline
func (s *Sheet) recordHere(length time.Duration, weight int64) {
	var stack Stack
	stack.capture()
	s.record(&stack, length, weight, 0)
}

// boundOf returns the upper bound of the bucket for a hold. The bounds are the powers of two from 32 ns up, and one and a half times those.
func boundOf(length time.Duration) time.Duration {
	n := uint64(min(max(length, 32), forever/2)) - 1
	shift := bits.Len64(n) - 2
	return time.Duration((n>>shift + 1) << shift)
}

// A Read is the last read that a writer had to wait for. The zero value records nothing.
type Read struct {
	lock   string
	waited time.Duration
}

// ReadEnds is for a reader that wakes a writer, which has been parked since a reading of the clock.
func (s *Sheet) ReadEnds(since int64) Read {
	if !FollowsHolds() {
		return Read{}
	}
	return Read{s.name(), time.Duration(spinpark.Now() - since)}
}

// Record adds r to the profile if it is drawn. It needs no guard.
func (r Read) Record() {
	if weight := drawByLength(r.waited); weight != 0 {
		r.record(weight)
	}
}

//go:noinline
func (r Read) record(weight int64) {
	key := Key{Lock: r.lock, Read: true, UpTo: boundOf(r.waited)}
	key.Stack.capture()
	Holds.Add(&key, Values{HoldCount: weight, HeldNanos: int64(scaled(r.waited, weight))})
}
