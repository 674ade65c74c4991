//go:build !gcrcheck

package spinpark

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// A nap lasts for napNanos plus the thread's timer slack, which is the time by which Linux may delay a
// wake-up. A service manager may have set a long slack, so a nap cuts it down to the kernel's default.
// Each nap therefore calls prctl, and does without if the kernel refuses.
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
