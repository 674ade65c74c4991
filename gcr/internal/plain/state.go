// Package plain is a lock with no restriction: it excludes, and serves its waiters in order.
// Arrivals may barge. It is right by itself, whatever its callers' hints say.
//
// It rests on these invariants:
//
//	(Excl)    A goroutine enters only by Word.Enter, in a step that saw room.
//	(Head)    One waiter at most, the head, is out of the line. It enters, is cancelled or
//	          goes back to the front, so the order is the line's.
//	(Wake)    While the line has a waiter and no head is out of it, Wanted is set, and
//	          either a holder has yet to unlock or an Unlock is on its way to Queue.Wake.
//	(Reserve) Only the head enters while Reserved is set. The head sets it for itself, or a
//	          waiter that has just entered sets it for the next. It is clear when nobody waits.
//	(Gone)    After the step that releases the lock, Unlock touches it only under the guard
//	          and while somebody waits. That one is still inside Lock, so the memory cannot
//	          have been recycled.
package plain

// A State is the value of a lock's word. It is zero while the lock is free and nobody waits.
type State = uint64

const (
	Held     State = 1 << iota // the lock is taken, if it has one place
	Wanted                     // the next Unlock must call Queue.Wake
	Reserved                   // only the head may enter

	// Hints, which whoever enters clears. Wrongly set, one costs a trip through the slow
	// path. Wrongly clear, a turn runs long or a spinner loses again.
	Due     // the next Lock should ask for advice; only a holder's Unlock sets it
	Hurried // a spinner has lost often, so others should stand back for a moment

	// Kind is the first of the bits that belong to the kind of lock.
	Kind

	Hints = Due | Hurried
)

// A Word is the state word of a lock, and what it means for there to be room in it.
type Word interface {
	Load() State
	CompareAndSwap(old, next State) bool

	// Free reports whether there is room. If there is none while the word holds s, an
	// Unlock is to come that will change the word.
	Free(s State) bool

	// Enter lets the caller in, and leaves this package's flags as they are in next. It
	// fails if the room is gone, and may if s is out of date.
	Enter(s, next State) bool
}

// Open reports whether an arrival may enter.
func Open(w Word, s State) bool { return s&Reserved == 0 && w.Free(s) }

// Barge lets an arrival in if s is up to date and open, and reports whether it did.
func Barge(w Word, s State) bool { return Open(w, s) && w.Enter(s, s&^Hints) }

// TryEnter lets an arrival in if that needs no waiting, and reports whether it did.
func TryEnter(w Word) bool {
	for s := w.Load(); Open(w, s); s = w.Load() {
		if Barge(w, s) {
			return true
		}
	}
	return false
}

// enterAsHead is Barge for the head, which uses up the reservation.
func enterAsHead(w Word, s State) bool { return w.Free(s) && w.Enter(s, s&^(Hints|Reserved)) }

// change sets and clears flags, and returns the word.
func change(w Word, set, unset State) State {
	for {
		if s := w.Load(); w.CompareAndSwap(s, s&^unset|set) {
			return s&^unset | set
		}
	}
}
