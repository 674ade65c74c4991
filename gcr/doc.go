// Package gcr provides locks that keep their throughput when many goroutines fight
// over them, by Generic Concurrency Restriction (Dice and Kogan, arXiv 1905.10818).
//
// [Mutex] and [RWMutex] replace their namesakes in package sync, and add locking
// that a context can cancel. So does [Cond] for its waits. [Wrap] restricts any other
// [sync.Locker].
//
// While a lock is overloaded, a few goroutines are active and use it freely: from one to as
// many as there are CPUs, whichever measures fastest. The rest are passive: one
// watches, and the others are parked. Those that want the lock only now and then go
// first. The others take turns.
package gcr
