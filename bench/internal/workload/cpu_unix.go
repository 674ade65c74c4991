//go:build unix

package workload

import (
	"syscall"
	"time"
)

// cpuTime returns the CPU time that the process has used, or -1 if it is unknown.
func cpuTime() time.Duration {
	var usage syscall.Rusage
	if syscall.Getrusage(syscall.RUSAGE_SELF, &usage) != nil {
		return -1
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
