//go:build !unix

package workload

import "time"

// cpuTime returns -1: the CPU time is unknown.
func cpuTime() time.Duration { return -1 }
