package gcr

import (
	"context"

	"github.com/gcrlock/gcrlock/gcr/internal/waitlist"
	"github.com/gcrlock/gcrlock/internal/race"
)

// withContext takes a lock by try, or else by wait, unless ctx ends first. A context's methods are the
// user's code, and may use the lock. So they are called only here, where no guard is held and the
// caller is in no queue.
func withContext(ctx context.Context, try func() bool, wait func(waitlist.Done) bool) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	race.Disable()
	ok := try()
	race.Enable()
	if ok {
		return nil
	}
	done := ctx.Done()
	race.Disable()
	ok = wait(done)
	race.Enable()
	if ok {
		return nil
	}
	return whyEnded(ctx)
}

// whyEnded returns the error for a wait that ctx has ended, which is never nil. Some contexts, such
// as those of recycled requests, close Done and still report no error.
func whyEnded(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return context.Canceled
}
