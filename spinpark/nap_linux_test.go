//go:build !gcrcheck

package spinpark

import (
	"runtime"
	"testing"
)

func TestNapDoesNotInheritTimerSlack(t *testing.T) {
	const lavish = 40_000_000
	runtime.LockOSThread() // the thread ends with the test
	setTimerSlack(lavish)
	if timerSlack() != lavish {
		t.Skip("the timer slack cannot be set here")
	}
	var during uintptr
	withBoundedSlack(func() { during = timerSlack() })
	if after := timerSlack(); during != mostSlackNanos || after != lavish {
		t.Errorf("the slack is %d ns during a nap and %d after it", during, after)
	}
}
