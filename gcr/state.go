package gcr

import "github.com/gcrlock/gcrlock/internal/step"

// A state is the value of a lock's state word.
//
//	bits   field       meaning                                    changed by
//	0      held        a Mutex is locked                          Lock, Unlock
//	1      reserved    only a passive goroutine may enter         publish
//	2      unattended  some are parked and none is awake          publish
//	3      crowded     some are passive                           publish
//	4      recalled    a turn is over: its owner should park      publish
//	5      eager       every Unlock looks at the clock            publish
//	6      solo        the active set should be one goroutine     publish
//	7      hurried     a spinner has lost often: let it in        spinners
//	8-11   heat        collisions, modulo 16                      spinners
//	12-16  tick        releases, modulo 32                        Unlock
//	17     due         tick's carry: time to look at the clock    Unlock, Lock
//	18-39  handle      the lock's queue, in the table             attach
//	40-63  count       releases, modulo 2^24                      Unlock
//
// Safety and liveness rest on these invariants:
//
//	(Excl)    held is set only by a compare-and-swap that saw it clear.
//	(Attend)  While a goroutine is parked, either a passive goroutine is awake,
//	          or unattended is set and an Unlock is sure to see it, or whoever
//	          set or saw unattended is on its way to wake one.
//	(Reserve) reserved is set only while some goroutine is passive, so (Attend)
//	          provides one to use the reservation.
//	(Carry)   Whoever enters clears due, so tick never carries into handle.
//	(Gone)    After the step that releases the lock, Unlock touches the word
//	          only under the queue's guard while some goroutine is passive. That
//	          one is still inside Lock, so the memory cannot have been recycled.
//
// The other fields are hints. Wrongly set, each costs a trip through a slow path
// or one needless park; wrongly clear, a turn runs long or a spinner loses again.
type state = uint64

const (
	held state = 1 << iota
	reserved
	unattended
	crowded
	recalled
	eager
	solo
	hurried

	heatUnit state = 1 << 8
	heatMask state = 15 * heatUnit

	tickUnit     state = 1 << 12
	ticksPerLook       = 32
	due          state = ticksPerLook * tickUnit

	handleShift       = 18
	maxHandle         = 1<<22 - 1
	handleMask  state = maxHandle << handleShift

	countShift       = 40
	countUnit  state = 1 << countShift
	countMask        = 1<<(64-countShift) - 1

	// published are the flags that mirror the queue.
	published = reserved | unattended | crowded | recalled | eager | solo

	// Any of these sends Lock, or Unlock, down its slow path. In Unlock, held
	// shows that the subtraction borrowed: the lock was not locked.
	divertsLock   = held | reserved | recalled | hurried | due
	divertsUnlock = held | unattended | eager | due

	// oneRelease counts a release.
	oneRelease = countUnit + tickUnit
)

func handleOf(s state) int { return int(s & handleMask >> handleShift) }

// countOf returns the count of releases, which wraps: see releasesSince.
func countOf(s state) uint64 { return s >> countShift }

// releasesSince returns how many releases lie between an earlier count and s.
func releasesSince(count uint64, s state) uint64 { return (countOf(s) - count) & countMask }

// heated returns s with one more collision, and whether that completed a batch.
func heated(s state) (state, bool) {
	heat := (s + heatUnit) & heatMask
	return s&^heatMask | heat, heat == 0
}

// room says how a lock's active set compares with its thresholds.
type room int

const (
	full   room = iota // arrivals must wait
	vacant             // an arrival may enter
	sparse             // the watcher may enter too
	empty              // nobody is active, so no Unlock is coming
)

// An activeSet is what the restriction mechanism needs to know of a lock. Mutex,
// RWMutex and Locker each supply one, and share everything else.
type activeSet interface {
	// word returns the state word.
	word() *step.Uint64

	// room sizes up the active set, given the word's latest value.
	room(s state) room

	// enter joins the active set, and changes the word from s to next. It fails
	// if s is out of date or the room is gone.
	enter(s, next state) bool

	// progress returns a number that changes whenever the lock is used.
	progress(s state) uint64

	// lockQueue returns the lock's queue with its guard held.
	lockQueue() *queue

	// peekQueue returns the queue that s names, or nil, and takes no guard.
	peekQueue(s state) *queue
}
