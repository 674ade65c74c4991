//go:build !gcrcheck

package gcr

import (
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// killOnPrctl installs a seccomp filter for every thread.
func killOnPrctl() error {
	const setFilter, allThreads, killProcess, allow = 1, 1, 0x80000000, 0x7fff0000
	filter := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS}, // the number of the call
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: unix.SYS_PRCTL, Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: killProcess},
		{Code: unix.BPF_RET | unix.BPF_K, K: allow},
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return err
	}
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	_, _, errno := unix.Syscall(unix.SYS_SECCOMP, setFilter, allThreads, uintptr(unsafe.Pointer(&program)))
	if errno != 0 {
		return errno
	}
	return nil
}

func init() {
	children["seccomp"] = func() {
		if err := killOnPrctl(); err != nil {
			fmt.Println("no filter:", err)
			return
		}
		l := Wrap(new(sync.Mutex), alwaysOn, Thresholds(1, 0)) // one P is idle, so the watcher naps
		stop := repeat(16, func(int) { touch(l) })
		for l.Stats().TurnAdmissions < 500 {
			time.Sleep(10 * time.Millisecond)
		}
		stop()
		fmt.Println("survived")
	}
}

func TestOverloadedLockCallsNoPrctl(t *testing.T) {
	out, err := runChild(t, "seccomp", "GOMAXPROCS=2", "GODEBUG=decoratemappings=0") // or the runtime calls it
	if strings.Contains(out, "no filter") {
		t.Skip(out)
	}
	if err != nil || !strings.Contains(out, "survived") {
		t.Errorf("%v\n%s", err, out)
	}
}
