package affinity

import (
	"math/bits"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A mask is a set of CPUs, laid out as the kernel's. Its size is chosen at run time, where
// unix.CPUSet, in the version that we require, ends at 1,024 CPUs.
type mask []uint

func newMask(cpus int) mask { return make(mask, (cpus+bits.UintSize-1)/bits.UintSize) }

func (m mask) has(cpu int) bool {
	return cpu/bits.UintSize < len(m) && m[cpu/bits.UintSize]>>(cpu%bits.UintSize)&1 != 0
}

func (m mask) add(cpu int) { m[cpu/bits.UintSize] |= 1 << (cpu % bits.UintSize) }

func (m mask) empty() bool { return slices.Max(m) == 0 }

//go:norace
func (m mask) within(outer mask) bool {
	for i := range m {
		if i >= len(outer) || m[i]&^outer[i] != 0 {
			return false
		}
	}
	return true
}

func getAffinity(thread int, m mask) error { return m.call(unix.SYS_SCHED_GETAFFINITY, thread) }
func setAffinity(thread int, m mask) error { return m.call(unix.SYS_SCHED_SETAFFINITY, thread) }

func (m mask) call(number uintptr, thread int) error {
	if _, _, errno := unix.RawSyscall(number, uintptr(thread), uintptr(len(m))*bits.UintSize/8, uintptr(unsafe.Pointer(&m[0]))); errno != 0 {
		return errno
	}
	return nil
}
