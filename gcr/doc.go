// Package gcr provides locks that keep their throughput when many goroutines fight
// over them, by Generic Concurrency Restriction (Dice and Kogan, arXiv 1905.10818).
//
// [Mutex] and [RWMutex] replace their namesakes in package sync, and add locking
// that a context can cancel. [Wrap] restricts any other [sync.Locker].
//
// While a lock is overloaded, a few goroutines are active and use it freely. The
// rest are passive: they are parked in a queue, and cost nothing. When an active
// goroutine's turn is over, the longest waiter is admitted in its place.
package gcr

// To read the code, start with state.go, which has the state word and the invariants,
// and mutex.go. Then follow one Lock through waiter.go, passive.go and watch.go, and
// one Unlock through release.go. queue.go, line.go and turn.go hold what they share.
