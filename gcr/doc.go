// Package gcr provides locks that stay fast when many goroutines fight over them. They use Generic
// Concurrency Restriction (Dice and Kogan, arXiv 1905.10818).
//
// [Mutex], [RWMutex] and [Cond] replace their namesakes in package sync, and add waits that a
// context can end. [Wrap] restricts any other [sync.Locker].
//
// A goroutine that takes a contended lock again and again is called greedy. While a lock is overloaded,
// only a few greedy goroutines are active and may use it. Their number is between one and the number
// of CPUs, whichever measures fastest. The other greedy goroutines are parked, and take turns with
// them. A goroutine that wants the lock only now and then does not wait for a turn.
package gcr
