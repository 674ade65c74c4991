//go:build gc && !purego && amd64

package waitlist

// fetchStack has the CPU begin to fetch the frames of the caller and of those that called it.
//
// A goroutine often wakes on another core than the one on which it parked. It would then wait for each cache line
// of its stack in turn, as it returned from one function after another with the lock held.
func fetchStack()
