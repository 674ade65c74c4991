// Package advice is the policy of a lock. It says which goroutines should go to the gate, when a turn is
// over, and how long to watch or to spin. Any answer is safe, and a wrong one costs only time.
//
// The package is given copies of counts. It writes only its own state: the Meter inside the lock, the Adviser in the lock's
// record, and a trail for each P. It never sees the base lock or the gate, so it can change nothing of theirs.
// It has a file for each question:
//
//	trail.go     Is this goroutine greedy?
//	active.go    May this active goroutine stay active?
//	spin.go      How long should this goroutine spin before it queues?
//	watching.go  What should this goroutine do, now that it is awake at the gate?
//	holds.go     How long is the lock being held, and should its queue be served in order?
//	rules.go     What do the options of Wrap change? A Mutex has none.
//	nodes.go     Which NUMA node is preferred?
//
// The answers rest on plain arithmetic, which has no goroutines, reads no clock and is tested on its own: turn.go, seats.go,
// governor.go, order.go, timetable.go and preference.go. Its times are nanoseconds on a Clock, which never goes back.
package advice
