// Package base is the base lock: an ordinary lock, with no restriction. It gives mutual exclusion, and
// serves the goroutines in its wait queue in order. As with sync.Mutex, a goroutine that has just
// arrived may get in ahead of them. The base lock is right by itself, whatever advice its callers follow.
//
// It keeps these invariants. The code that keeps one names it in brackets.
//
//	(Excl)    A goroutine enters only by Word.Enter, in an atomic step that saw room.
//	(First)   Only the first waiter is ever woken. It then enters, is cancelled, or goes back to
//	          the front of the queue. So waiters are served in the queue's order, but for the
//	          rare swap of places that waitlist.List describes.
//	(Wake)    While a waiter is parked and none is awake, Wanted is set. And either a holder has
//	          yet to unlock, or an Unlock is on its way to Queue.Wake.
//	(Reserve) While Reserved is set, only the first waiter enters. That waiter sets the flag for
//	          itself, or a waiter that has just entered sets it for the next. It is clear when nobody waits.
//	(Gone)    After the step that releases the lock, Unlock touches the lock only under the guard,
//	          and only while somebody waits. That waiter is still inside Lock, so the program
//	          cannot have reused the lock's memory.
package base

// A State is the value of a lock's state word. But for Advisory, it is zero while the lock is free and nobody waits.
type State = uint64

const (
	Held     State = 1 << iota // the lock is taken; a wrapper, which has room for several, does not use this
	Wanted                     // the next Unlock must call Queue.Wake
	Reserved                   // only the first waiter may enter

	// Kind is the first of the bits that each kind of lock may use for itself.
	Kind
)

// The base lock only clears these flags, and does not depend on them. Each makes the next Lock miss the fast path.
// If one is wrongly set, one Lock is slower. If it is wrongly clear, one wait is longer or one sample is lost.
// They can stay set on an idle lock, so they have a byte of their own, which a lock can hide from comparisons.
const (
	Due    State = 1 << (8 + iota) // set by an Unlock: the next goroutine to come should be reviewed
	Losing                         // set by a goroutine that is spinning in vain: others should stand back for a moment
	Timed                          // set by a holder that the hold profile follows, whose Unlock then misses the fast path too

	// Advisory is all three. Whoever enters clears them.
	Advisory = Due | Losing | Timed
)

// A Word is the state word of a lock. It also knows whether the lock has room.
type Word interface {
	Load() State
	CompareAndSwap(old, next State) bool

	// Free reports whether there is room while the word holds s. If there is none, an
	// Unlock is still to come, and will change the word.
	Free(s State) bool

	// Enter lets the caller in, and clears those of this package's flags that are not in next. It may also set
	// the ones that are. It fails if the room is gone, and may fail if s is out of date.
	Enter(s, next State) bool
}

// Open reports whether an arrival may enter.
func Open(w Word, s State) bool { return s&Reserved == 0 && w.Free(s) }

// Barge lets an arrival in, ahead of any waiters, if s is up to date and open. It reports whether it did.
func Barge(w Word, s State) bool { return Open(w, s) && w.Enter(s, s&^Advisory) }

// TryEnter lets an arrival in if that needs no waiting, and reports whether it did.
func TryEnter(w Word) bool {
	for s := w.Load(); Open(w, s); s = w.Load() {
		if Barge(w, s) {
			return true
		}
	}
	return false
}

// enterAsFirst is Barge for the first waiter, which uses up the reservation if there is one.
func enterAsFirst(w Word, s State) bool { return w.Free(s) && w.Enter(s, s&^(Advisory|Reserved)) }

// Advise sets Losing or Timed. Due is not for this, since Unlock sets that by an addition.
func Advise(w Word, flag State) { change(w, flag&(Losing|Timed), 0) }

// change sets and clears flags, and returns the new word.
func change(w Word, set, unset State) State {
	for {
		s := w.Load()
		if w.CompareAndSwap(s, s&^unset|set) {
			return s&^unset | set
		}
	}
}
