package admission

import (
	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A Queue is everything about a contended lock that does not fit in its state word.
// Unless a method says otherwise, the caller holds guard.
type Queue struct {
	guard *step.Mutex
	rules *Rules
	lines [2]line.Line // by class

	crowd
	pace
	label label
	tally tally
}

// A crowd counts the passive goroutines. Each is parked, waking or awake.
type crowd struct {
	passive, waking [2]int // by class
	awake           int
	resumed         uint32 // goroutines that have ever woken

	relay    int  // how many the next Unlock should wake, even if another is awake
	backlog  bool // an active goroutine has others queued on its P, for which the watcher's P is needed
	starving bool // see Reserved
}

// Rules are the settings of a lock that has a queue of its own.
type Rules struct {
	Fixed            bool        // the lock's thresholds size the active set, not the governor
	TurnAcquisitions int         // the length of a turn, in place of a time
	MaxBackoff       int         // most spin hints between the watcher's looks, in place of naps
	Nodes            *line.Nodes // replaces both lines, if there are several nodes
	Most             func() int  // the most goroutines that may be active, if not GOMAXPROCS

	// Pin, if set, is called as a goroutine goes passive, and its result as it leaves.
	Pin func() (unpin func())

	// Limit is kept up to date with the governor's size, for the lock to read.
	Limit step.Int64
}

var defaultRules Rules

// NewQueue returns a queue for a lock that has room for one.
func NewQueue(rules *Rules) *Queue {
	q := &Queue{guard: new(step.Mutex), rules: rules}
	rules.Limit.Store(int64(min(q.governor.Limit(), q.most())))
	return q
}

// paper reports whether the lock has the paper's one queue, with no classes.
//
//go:norace
func (r *Rules) paper() bool { return r.Fixed || r.TurnAcquisitions != 0 }

//go:norace
func (c *crowd) allPassive() int { return c.passive[policy.Sparse] + c.passive[policy.Greedy] }

//go:norace
func (c *crowd) allWaking() int { return c.waking[policy.Sparse] + c.waking[policy.Greedy] }

//go:norace
func (c *crowd) allParked() int { return c.allPassive() - c.allWaking() - c.awake }

// unattended reports whether the next Unlock must wake somebody.
//
//go:norace
func (c *crowd) unattended() bool {
	return c.allParked() > 0 && (c.allWaking()+c.awake == 0 || c.relay > 0)
}

//go:norace
func (q *Queue) parked(class policy.Class) int {
	if class == policy.Sparse {
		return q.lines[policy.Sparse].Len()
	}
	return q.allParked() - q.lines[policy.Sparse].Len()
}

// serves returns the class that goes next.
//
//go:norace
func (q *Queue) serves() policy.Class {
	return q.share.Serves(q.clock.Now(), q.passive[policy.Sparse], q.passive[policy.Greedy])
}

// nextParked returns the class to wake from. Somebody must be parked.
//
//go:norace
func (q *Queue) nextParked() policy.Class {
	if class := q.serves(); q.parked(class) > 0 {
		return class
	}
	return 1 - q.serves()
}

// wake wakes the goroutine of a class that has been parked longest. It runs next on the
// P whose trail is t, which is the caller's. Callers go by hints, so there may be none to wake.
//
//go:norace
func (q *Queue) wake(class policy.Class, t *trail) line.Wakeup {
	if q.parked(class) == 0 {
		return line.Wakeup{}
	}
	l := &q.lines[class]
	if q.rules.Nodes != nil {
		l = q.rules.Nodes.Next()
	}
	q.waking[class]++
	q.relay, t.heir = max(q.relay-1, 0), heir{woken: true, class: uint8(class), resumed: q.resumed}
	wake := l.WakeFirst()
	q.rules.Nodes.Changed()
	return wake
}

// keepStride tells publish to leave the time of the next look alone.
const keepStride = 0

// publish brings the word's flags into line with q, and returns the word. Unless stride
// is keepStride, the next look comes after that many releases.
//
//go:norace
func (q *Queue) publish(word *step.Uint64, stride int) State {
	q.starving = q.starving && q.allPassive() > 0
	mask := Crowded | Unattended | Reserved
	flags := bitIf(Crowded, q.allPassive() > 0) | bitIf(Unattended, q.unattended()) | bitIf(Reserved, q.starving)
	if stride != keepStride {
		mask, flags = mask|tickMask|Due, flags|State(MostStride-stride)<<tickShift
	}
	for {
		s := word.Load()
		if next := s&^mask | flags; next == s || word.CompareAndSwap(s, next) {
			return next
		}
	}
}

// attend is publish for a caller that will not be unlocking. If no other Unlock is
// coming either, it wakes a goroutine, which may be the caller (Attend).
//
//go:norace
func (q *Queue) attend(lock Lock, stride int) (wake line.Wakeup) {
	word := lock.Word()
	if s := q.publish(word, stride); s&Unattended != 0 && lock.Room(s) == Empty {
		wake = q.wake(q.nextParked(), trailOf(Address(word)))
		q.publish(word, keepStride)
	}
	return wake
}

func bitIf(bit State, set bool) State {
	if set {
		return bit
	}
	return 0
}
