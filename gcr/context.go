package gcr

import (
	"context"

	"github.com/gcrlock/gcrlock/gcr/internal/line"
	"github.com/gcrlock/gcrlock/internal/race"
)

// withContext takes a lock by try, or else by wait, unless ctx ends first. Only here do
// the locks call a context's methods, which are the user's code: no guard is held, and
// the caller is in no line.
func withContext(ctx context.Context, try func() bool, wait func(line.Done) bool) error {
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
