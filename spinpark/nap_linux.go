//go:build !gcrcheck

package spinpark

import (
	"syscall"
	"unsafe"
)

// sleepThread sleeps for 20 µs plus the kernel's timer slack, 50 µs by default.
// The call is raw because handing the P to another thread would cost more than
// the sleep; a signal from the runtime cuts it short.
func sleepThread() {
	span := syscall.Timespec{Nsec: 20_000}
	syscall.RawSyscall(syscall.SYS_NANOSLEEP, uintptr(unsafe.Pointer(&span)), 0, 0)
}
