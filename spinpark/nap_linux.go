//go:build !gcrcheck

package spinpark

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// A nap is napNanos plus the thread's timer slack, of which it accepts the kernel's
// default and no more.
const napNanos, mostSlackNanos = 20_000, 50_000

func sleepThread() {
	withBoundedSlack(func() { _ = unix.Nanosleep(&unix.Timespec{Nsec: napNanos}, nil) }) // a signal may cut it short
}

// withBoundedSlack calls sleep with the thread's slack cut down, and then restores it.
func withBoundedSlack(sleep func()) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if slack := timerSlack(); slack > mostSlackNanos {
		setTimerSlack(mostSlackNanos)
		defer setTimerSlack(slack)
	}
	sleep()
}

// timerSlack returns 0 if the kernel will not say.
func timerSlack() uintptr {
	slack, _ := unix.PrctlRetInt(unix.PR_GET_TIMERSLACK, 0, 0, 0, 0)
	return uintptr(slack)
}

func setTimerSlack(nanos uintptr) { _ = unix.Prctl(unix.PR_SET_TIMERSLACK, nanos, 0, 0, 0) }
