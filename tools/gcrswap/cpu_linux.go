package main

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
	"unsafe"
)

// watchCPU returns a function that ends the watch, and gives the CPU time of all the processes that ran program meanwhile.
//
// The script starts and ends those, and may not wait for them. So their clocks are read again and again, and each
// one's last few milliseconds are missed.
func watchCPU(program string) (stop func() time.Duration) {
	const readEvery, searchEvery = 10 * time.Millisecond, 25 // in readings, once there is a process
	want, _ := os.Stat(program)
	ticker, done, total := time.NewTicker(readEvery), make(chan struct{}), make(chan time.Duration)
	go func() {
		used, running := map[int]time.Duration{}, []int{}
		for n := 0; ; n++ {
			select {
			case <-ticker.C:
			case <-done:
				var sum time.Duration
				for _, d := range used {
					sum += d
				}
				total <- sum
				return
			}
			if len(running) == 0 || n%searchEvery == 0 {
				running = processesOf(want)
			}
			for _, pid := range running {
				used[pid] = max(used[pid], cpuOf(pid))
			}
		}
	}()
	return func() time.Duration {
		ticker.Stop()
		close(done)
		return <-total
	}
}

func processesOf(program os.FileInfo) (pids []int) {
	links, _ := filepath.Glob("/proc/[0-9]*/exe")
	for _, link := range links {
		if info, err := os.Stat(link); err == nil && os.SameFile(info, program) {
			pid, _ := strconv.Atoi(strings.Split(link, "/")[2])
			pids = append(pids, pid)
		}
	}
	return pids
}

// cpuOf returns zero for a process that has gone. The clock's ID is what clock_getcpuclockid(3) gives.
// x/sys is not used, since a module that has gcrswap as a tool would then get our version of it.
func cpuOf(pid int) time.Duration {
	const precisely = 2
	var t syscall.Timespec
	_, _, _ = syscall.Syscall(syscall.SYS_CLOCK_GETTIME, uintptr(^pid<<3|precisely), uintptr(unsafe.Pointer(&t)), 0)
	return time.Duration(t.Nano())
}
