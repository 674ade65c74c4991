// Package admission is the restriction mechanism that every gcr lock shares. It knows
// nothing of which kind of lock it serves.
//
// A Lock that misses its fast path calls [Acquire], and an Unlock that finds
// [Unattended] calls [Released]. To follow one waiter, read active.go, passive.go and
// watch.go in that order.
package admission

import (
	"unsafe"

	"github.com/gcrlock/gcrlock/internal/step"
)

// A State is the value of a lock's state word. Lock's fast path is a compare-and-swap
// of the high half from zero, so whatever must divert it lives there, and whatever must
// not lives in the low half.
//
//	bits   field       meaning                                    changed by
//	0      attached    the queue at this address is this lock's   lockQueue
//	1      Unattended  an Unlock must wake somebody               publish
//	2      Crowded     some goroutines are passive                publish
//	3-4                the kind's own
//	5-23   count       releases, modulo 2^19                      Unlock
//	24-31  tick        releases, counting up to the next look     Unlock, looks
//	32     Due         tick's carry: Lock must look at the clock  Unlock, Entering
//	33     Held        the lock is taken                          Lock, Unlock
//	34     Reserved    only a passive goroutine may enter         publish
//	35     hurried     a spinner has lost often: let it in        spinners
//	36-63              the kind's own
//
// Safety and liveness rest on these invariants:
//
//	(Excl)    Held is set only by a compare-and-swap that saw it clear.
//	(Attend)  While a goroutine is parked, either a passive goroutine is awake,
//	          or Unattended is set and an Unlock is sure to see it, or whoever
//	          set or saw Unattended is on its way to wake one.
//	(Reserve) Reserved is set only while some goroutine is passive, so (Attend)
//	          provides one to use the reservation.
//	(Carry)   Whoever enters clears Due, so tick never carries into Held.
//	(Gone)    After the step that releases the lock, Unlock touches the word
//	          only under the queue's guard while some goroutine is passive. That
//	          one is still inside Lock, so the memory cannot have been recycled.
//
// The other fields are hints. Wrongly set, each costs a trip through a slow path;
// wrongly clear, a turn runs long or a spinner loses again. The count's carry into
// tick only brings a look forward.
type State = uint64

const (
	attached   State = 1 << 0
	Unattended State = 1 << 1
	Crowded    State = 1 << 2
	KindLow    State = 1 << 3

	countShift = 5
	CountMask  = 1<<19 - 1

	tickShift        = 24
	MostStride       = 256
	tickMask   State = (MostStride - 1) << tickShift

	Due      State = 1 << 32
	Held     State = 1 << 33
	Reserved State = 1 << 34
	hurried  State = 1 << 35
	KindHigh State = 1 << 36

	// Detour is the flags, any of which makes entering more than a matter of room.
	Detour = Due | Reserved | hurried

	// Release is what Unlock adds to count a release.
	Release State = 1<<countShift | 1<<tickShift

	// Unlocking also subtracts Held. If that was clear, the borrow sets it.
	Unlocking = ^(Held - Release - 1)
)

// Count returns the count of releases, which wraps.
func Count(s State) uint64 { return s >> countShift & CountMask }

// Open reports whether an arrival that finds room may enter without calling Acquire.
func Open(s State) bool { return s&(Reserved|hurried) == 0 && s&(Due|Crowded) != Due|Crowded }

// Entering returns what a goroutine that enters must change s to (Carry). A look that
// it passes over falls to the next arrival.
func Entering(s State) State {
	if s&(Due|Crowded) == Due|Crowded {
		s |= tickMask
	}
	return s &^ (Due | hurried)
}

// A Room says how a lock's active set compares with its thresholds.
type Room int

const (
	Stalled Room = iota // arrivals must wait, and for too long to spin
	Full                // arrivals must wait
	Vacant              // an arrival may enter
	Ample               // under fixed thresholds, the watcher may enter too
	Empty               // nobody is in, so no Unlock is coming
)

// A Lock is what the mechanism needs of the lock that it serves.
type Lock interface {
	// Word returns the state word.
	Word() *step.Uint64

	// Room sizes up the active set, given the word's latest value.
	Room(s State) Room

	// Enter lets the caller in, and changes the word from s to Entering(s) at least.
	// It fails if s is out of date or the room is gone.
	Enter(s State) bool

	// Queue returns the lock's own queue, or nil if it borrows one when contended.
	Queue() *Queue
}

// RoomOfHeld is Lock.Room for a lock whose one place is its Held bit.
func RoomOfHeld(s State) Room {
	if s&Held != 0 {
		return Full
	}
	return Empty
}

// Address identifies a lock without keeping it alive. A lock that reaches a slow path
// has escaped from the stack, and nothing else moves.
func Address(word *step.Uint64) uintptr { return uintptr(unsafe.Pointer(word)) }
