package waitlist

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
