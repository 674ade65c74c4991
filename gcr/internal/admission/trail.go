package admission

import (
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/policy"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A trail is what one P remembers of one lock. Go has no goroutine-local storage, but a
// goroutine that comes straight back is still on its P, and no other core writes here.
//
// A trail is a hint. It is plain memory that a preempted goroutine may write late, and
// another lock may take it over. The worst outcome is a misjudged waiter.
type trail struct {
	lock     uintptr
	seat     policy.Seat
	heir     heir
	pushedAt int64 // on the queue's clock: when an heir was pushed into the run queue
	run
}

// A run is the visits of the goroutine that was last seen on a P.
type run struct {
	self           uintptr
	sightings      int32
	seen, reviewed int64 // clock readings
	turnStart      int64 // on the queue's clock; 0 until its first review
}

// An heir is a goroutine that this P woke and will run next, unless it is stolen.
type heir struct {
	woken    bool
	relieves bool // it was given the waker's turn
	class    uint8
	resumed  uint32 // the queue's count when it was woken
}

// trails has room for the few locks that one P uses at once.
var trails [256][8]trail

// trailOf returns the caller's P's trail for a lock.
//
//go:norace
func trailOf(lock uintptr) *trail {
	row := &trails[spinpark.Proc()%len(trails)]
	t := &row[uint64(lock)*0x9e3779b97f4a7c15>>61]
	if t.lock != lock {
		*t = trail{lock: lock}
	}
	return t
}

// sameStack is how far apart two calls of Lock may be on one goroutine's stack. Two
// goroutines that run the same code are at least twice as far apart.
const sameStack = 1 << 10

// untimed is how many sightings of a goroutine go by before the clock is read. Most
// visitors are gone by then.
const untimed = policy.Quantum / 4

// sight records that the goroutine self is at the lock. It returns how often in a row
// that has been so, and a reading of the clock if that is untimed times or more.
//
//go:norace
func (t *trail) sight(self uintptr) (sightings int32, now int64) {
	if self-t.self+sameStack >= 2*sameStack {
		t.run = run{self: self}
	}
	if t.sightings = min(t.sightings+1, policy.Quantum); t.sightings < untimed {
		return t.sightings, 0
	}
	now = spinpark.Now()
	if t.sightings > untimed && time.Duration(now-t.seen).Abs() > policy.Lapse {
		t.run = run{self: self, sightings: 1}
	}
	t.seen = now
	return t.sightings, now
}
