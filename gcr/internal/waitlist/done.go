package waitlist

import (
	"context"
	"time"
)

// A Done is the Done channel of a waiter's context, or nil if it cannot be cancelled.
// The locks keep nothing else of the context, whose methods are the user's code and
// might touch the lock.
type Done <-chan struct{}

// Closed reports whether the wait has been cancelled.
func (d Done) Closed() bool {
	if d == nil {
		return false
	}
	select {
	case <-d:
		return true
	default:
		return false
	}
}

// The other methods make a Done a context of its own, for spinpark.Signal.

func (d Done) Done() <-chan struct{}     { return d }
func (Done) Deadline() (time.Time, bool) { return time.Time{}, false }
func (Done) Value(any) any               { return nil }

func (d Done) Err() error {
	if d.Closed() {
		return context.Canceled
	}
	return nil
}
