package spinpark

import (
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// A nap lasts for napLength plus the thread's timer slack, which is the time by which Linux may delay a
// wake-up. That is 50 µs by default, but a service manager may have made it a second. A nap cannot
// shorten the slack, because a strict seccomp filter kills a process for calling prctl. So where
// the slack is long, a nap spins instead. It makes no system call that the Go runtime does not make itself.
type napper struct {
	sleep     func() time.Duration // sleeps once, and returns for how long
	longSlack bool                 // the process started with one

	// The slack can also be changed later, so sleeps are timed.
	doubt     atomic.Int32 // counts down the sleeps after one that was late
	spinUntil atomic.Int64 // a reading of the clock, or 0
}

const (
	napLength, mostSlack = 20 * time.Microsecond, 200 * time.Microsecond

	// One late sleep shows nothing, since the process may have been stopped or throttled. But after a second within
	// doubtFor sleeps, naps spin for restPerLate times as long as that one took.
	late, doubtFor, restPerLate = 5 * time.Millisecond, 16, 64
)

// The slack is read as the program starts, before it can have installed a filter that forbids opening files.
var naps = napper{sleep: nanosleep, longSlack: slackIn("/proc/self/timerslack_ns") > mostSlack}

// slackIn returns 0 if the kernel will not say.
func slackIn(file string) time.Duration {
	text, _ := os.ReadFile(file)
	nanos, _ := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64)
	return time.Duration(nanos)
}

func sleepThread() { naps.nap() }

func nanosleep() time.Duration {
	start, length := Now(), unix.NsecToTimespec(int64(napLength))
	_ = unix.Nanosleep(&length, nil) // a signal may cut it short
	return time.Duration(Now() - start)
}

func (n *napper) nap() {
	if until := n.spinUntil.Load(); n.longSlack || until != 0 && Now() < until {
		unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) // sleeps are also late if threads outnumber CPUs
		var s Spinner
		s.Delay(napLength)
		return
	}
	took, doubt := n.sleep(), n.doubt.Load()
	switch {
	case took >= late:
		n.doubt.Store(doubtFor)
		if doubt > 0 {
			n.spinUntil.Store(Now() + int64(restPerLate*took))
		}
	case doubt > 0:
		n.doubt.Store(doubt - 1)
	}
}
