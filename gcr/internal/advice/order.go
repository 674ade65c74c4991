package advice

import "time"

// An Order decides when the wait queue is served in order, with no arrival passing it.
//
// Service in order is dear, because the lock stands idle at each hand-over and every arrival must park. But without
// it, whatever has held the queue up can do so again for each waiter: a slow holder that locks again, or a crowd that
// leaves the first waiter no P. So the queue saves up the time for which it has been kept waiting, and pays for
// hand-overs out of that. A crowd that loops on short holds saves nothing, and so still leaves the queue for the gate.
type Order struct {
	moved   int64 // when a waiter last entered
	saved   int32 // in nanoseconds
	serving bool  // the lock was then kept for the next waiter
}

const (
	// handOverCost is what each hand-over in order takes from the savings. It is several times what a switch
	// of goroutine takes on one P. A shorter hold saves nothing, since to pass the queue is then a real gain.
	handOverCost = 5 * time.Microsecond

	// stall is how long a queue may stand still in the ordinary course of things. It covers the waking of an
	// idle thread. A queue that has not moved for longer is being held up.
	stall = 200 * time.Microsecond

	// longWait is a wait so long that the queue's order matters more than its rate. sync.Mutex draws the same line.
	longWait = time.Millisecond

	// A stall is saved up only once waits have reached stalledWait. A work queue has short stalls all the time,
	// and gets over them by itself. To serve it in order after each would cost it up to a tenth of its rate.
	stalledWait = 8 * time.Millisecond

	// mostSaved keeps a load that has passed from deciding how the next is served.
	mostSaved = 20 * time.Millisecond
)

//go:norace
func (o *Order) save(d time.Duration) { o.saved += int32(min(d, mostSaved-time.Duration(o.saved))) }

// Held records one true hold, from a waiter's entry to its Unlock.
//
//go:norace
func (o *Order) Held(d time.Duration) {
	if d >= handOverCost {
		o.save(d)
	}
}

// Moved has the queue's present stall, if it is one, count only from the given reading of the clock.
//
//go:norace
func (o *Order) Moved(now int64) { o.moved = now }

// Entered records that a goroutine has entered from the wait queue at the given reading of the clock, after a wait of
// the given length. It reports whether the lock should be kept for the next waiter.
//
// jammed says that goroutines are parked for the lock's guard, as they are when thousands arrive at once on many
// cores. It is then the guard that holds up the queue, and a lock that was kept for the next waiter would stand idle.
//
//go:norace
func (o *Order) Entered(now int64, waited time.Duration, jammed bool) (inOrder bool) {
	// A slow hand-over in order is no stall. If it were, a queue that was once served in order could stay so for ever.
	still := min(time.Duration(now-o.moved), waited)
	if still >= stall && waited >= stalledWait && !o.serving && !jammed {
		o.save(still)
	}
	o.moved, o.serving = now, waited >= longWait && o.saved >= int32(handOverCost) && !jammed
	if o.serving {
		o.saved -= int32(handOverCost)
	}
	return o.serving
}
