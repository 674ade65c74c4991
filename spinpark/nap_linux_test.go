//go:build !gcrcheck

package spinpark

import (
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// A fakeKernel says that naps take as long as its slack, and counts them.
type fakeKernel struct {
	napper
	slack, sleeps atomic.Int64
}

func newFakeKernel(slack time.Duration) *fakeKernel {
	k := new(fakeKernel)
	k.slack.Store(int64(slack))
	k.sleep = func() time.Duration {
		k.sleeps.Add(1)
		return time.Duration(k.slack.Load())
	}
	return k
}

// sleepsIn takes so many naps, and returns how many sleeps they and their trials made.
func (k *fakeKernel) sleepsIn(naps int) int64 {
	for range naps {
		k.nap()
		for k.onTrial.Load() {
			runtime.Gosched()
		}
	}
	return k.sleeps.Swap(0)
}

func TestNapsSleepOnlyWhileTheyAreShort(t *testing.T) {
	k := newFakeKernel(50 * time.Microsecond)
	if first, later := k.sleepsIn(1), k.sleepsIn(100); first != trialNaps || later != 100 {
		t.Errorf("with the default slack, the first nap made %d sleeps and the next hundred %d", first, later)
	}
	k.slack.Store(int64(time.Minute))
	if sleeps := k.sleepsIn(100); sleeps != 1+mostLate+1 {
		t.Errorf("once the slack had grown, a hundred naps made %d sleeps; want one, and a failed trial", sleeps)
	}
	k.slack.Store(int64(50 * time.Microsecond))
	k.nextTrial.Store(Now())
	if sleeps := k.sleepsIn(101); sleeps != trialNaps+100 {
		t.Errorf("once the slack had shrunk again, 101 naps made %d sleeps", sleeps)
	}
}

func TestNapDoesNotWaitForATrial(t *testing.T) {
	wake := make(chan struct{})
	defer close(wake)
	var sleeps atomic.Int32
	n := napper{sleep: func() time.Duration { sleeps.Add(1); <-wake; return time.Minute }}
	for naps := 0; naps < 100 || sleeps.Load() == 0; naps++ {
		n.nap()
		runtime.Gosched()
	}
	if sleeps.Load() != 1 {
		t.Errorf("%d trials are under way", sleeps.Load())
	}
}

func TestTrialFindsALongTimerSlack(t *testing.T) {
	const lavish = 40_000_000
	runtime.LockOSThread() // the thread ends with the test
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, lavish, 0, 0, 0)
	if slack, _ := unix.PrctlRetInt(unix.PR_GET_TIMERSLACK, 0, 0, 0, 0); slack != lavish {
		t.Skip("the timer slack cannot be set here")
	}
	// Another program's timers on the same CPU can end naps early, so one trial may pass.
	for range 100 {
		n := napper{sleep: nanosleep}
		n.try()
		if !n.short.Load() {
			return
		}
	}
	t.Error("naps count as short")
}
