//go:build !gcrcheck

package spinpark

import (
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// sleepsIn takes so many naps, whose sleeps seem to take the given time. It returns how many of them slept.
func (n *napper) sleepsIn(naps int, each time.Duration) (sleeps int) {
	n.sleep = func() time.Duration { sleeps++; return each }
	for range naps {
		n.nap()
	}
	return sleeps
}

func TestNapsStopSleepingOnlyIfTheyAreOftenLate(t *testing.T) {
	var n napper
	for range 3 {
		if stopped, prompt := n.sleepsIn(1, time.Minute), n.sleepsIn(100, napLength); stopped != 1 || prompt != 100 {
			t.Fatalf("after one late sleep, %d of 100 naps slept", prompt)
		}
	}
	if sleeps := n.sleepsIn(100, time.Minute); sleeps != 2 {
		t.Errorf("once the slack had grown, %d of 100 naps slept", sleeps)
	}
	n.spinUntil.Store(Now())
	if sleeps := n.sleepsIn(100, time.Minute); sleeps != 1 {
		t.Errorf("after a rest, %d of 100 naps slept", sleeps)
	}
}

// The test starts itself again, from a thread that has the slack.
func TestNoNapSleepsInAProcessThatStartsWithALongSlack(t *testing.T) {
	if want := os.Getenv("GCR_TEST_SLEEPS"); want != "" {
		if sleeps := strconv.Itoa(naps.sleepsIn(10, napLength)); sleeps != want {
			t.Errorf("%s of 10 naps slept, want %s", sleeps, want)
		}
		return
	}
	if _, err := os.Stat("/proc/self/timerslack_ns"); err != nil || os.Getenv("GCR_TEST_EMULATOR") != "" {
		t.Skip("a child cannot read its slack here")
	}
	runtime.LockOSThread() // the thread ends with the test
	for slack, sleeps := range map[time.Duration]string{50 * time.Microsecond: "10", 2 * time.Millisecond: "0"} {
		if err := unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(slack), 0, 0, 0); err != nil {
			t.Skip("the slack cannot be set here:", err)
		}
		child := exec.Command(os.Args[0], "-test.run", t.Name())
		child.Env = append(os.Environ(), "GCR_TEST_SLEEPS="+sleeps)
		if out, err := child.CombinedOutput(); err != nil {
			t.Errorf("with a slack of %v: %v\n%s", slack, err, out)
		}
	}
}
