//go:build !gcrcheck

package spinpark

import (
	"runtime"
	"syscall"
	"unsafe"
)

// A nap is napNanos plus the thread's timer slack, of which it accepts the kernel's
// default and no more.
const napNanos, mostSlackNanos = 20_000, 50_000

// sleepThread makes its calls raw because handing the P to another thread would cost
// more than the sleep; a signal from the runtime cuts it short.
func sleepThread() {
	withBoundedSlack(func() {
		span := syscall.Timespec{Nsec: napNanos}
		syscall.RawSyscall(syscall.SYS_NANOSLEEP, uintptr(unsafe.Pointer(&span)), 0, 0)
	})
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
	slack, _, errno := syscall.RawSyscall(syscall.SYS_PRCTL, syscall.PR_GET_TIMERSLACK, 0, 0)
	if errno != 0 {
		return 0
	}
	return slack
}

func setTimerSlack(nanos uintptr) {
	syscall.RawSyscall(syscall.SYS_PRCTL, syscall.PR_SET_TIMERSLACK, nanos, 0)
}
