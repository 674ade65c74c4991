//go:build !gcrcheck

package spinpark

import (
	"sync/atomic"
	"time"

	"github.com/gcrlock/gcrlock/internal/race"
	"golang.org/x/sys/unix"
)

// A nap lasts for napLength plus the thread's timer slack, which is the time by which Linux may delay a
// wake-up. That is 50 µs by default, but a service manager may have made it a second. Only prctl can tell,
// and a strict seccomp filter kills a process for calling that. This file makes no system call that the
// Go runtime does not make itself.
//
// So naps are timed. Until a trial has shown that they are short, a goroutine that wants a nap spins. The
// trial has a goroutine of its own, which keeps nobody waiting if it oversleeps.
type napper struct {
	sleep func() time.Duration // takes one nap, and returns how long it was

	short, onTrial atomic.Bool
	nextTrial      atomic.Int64 // no trial begins before this reading of the clock
}

const (
	napLength = 20 * time.Microsecond

	// A trial is trialNaps naps, of which mostLate may take longer than lateNap. A busy machine makes
	// a few naps late, and a long slack nearly all.
	trialNaps, mostLate, lateNap = 16, 3, 250 * time.Microsecond

	// After a trial that failed, there is none for restPerTrial times as long as it took.
	restPerTrial = 16

	// A single nap of longNap calls for a new trial, in case the slack has changed.
	longNap = 5 * time.Millisecond
)

var naps = napper{sleep: nanosleep}

func sleepThread() { naps.nap() }

func nanosleep() time.Duration {
	start, length := Now(), unix.NsecToTimespec(int64(napLength))
	_ = unix.Nanosleep(&length, nil) // a signal may cut it short
	return time.Duration(Now() - start)
}

func (n *napper) nap() {
	if !n.short.Load() {
		n.spin()
		return
	}
	took := n.sleep()
	if took >= longNap {
		n.short.Store(false)
	}
}

// spin stands in for a nap, and begins a trial if one is due.
func (n *napper) spin() {
	if Now() >= n.nextTrial.Load() && n.onTrial.CompareAndSwap(false, true) {
		go n.try()
	}
	unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) // naps are also late if threads outnumber CPUs
	var s Spinner
	s.Delay(napLength)
}

func (n *napper) try() {
	race.Disable()
	defer race.Enable()
	var total time.Duration
	late := 0
	for taken := 0; taken < trialNaps && late <= mostLate; taken++ {
		took := n.sleep()
		total += took
		if took > lateNap {
			late++
		}
	}
	if late > mostLate {
		n.nextTrial.Store(Now() + int64(restPerTrial*total))
	}
	n.short.Store(late <= mostLate)
	n.onTrial.Store(false)
}
