//go:build !gcrcheck

package engine

import (
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/plain"
	"github.com/gcrlock/gcrlock/internal/restriction"
)

// An idleLock is a lock that nobody is using.
type idleLock struct{ Lock }

func (idleLock) Load() plain.State     { return 0 }
func (idleLock) Room(plain.State) Room { return Empty }
func (idleLock) Meter() *advice.Meter  { return new(advice.Meter) }

func TestCancellationEndsAHoldOff(t *testing.T) {
	done := make(chan struct{})
	close(done)
	w := waiter{drew: true, sample: new(Sample)}
	w.Done = done
	w.holdOff(mostHoldOff)
	if spun := w.sample.values[restriction.SpinNanos]; spun != 0 {
		t.Errorf("a cancelled goroutine was held off for %d ns", spun)
	}
	w.Done = nil
	w.holdOff(mostHoldOff)
	if spun := w.sample.values[restriction.SpinNanos]; spun < int64(mostHoldOff) {
		t.Errorf("a goroutine was held off for only %d ns", spun)
	}
}

// A timer's goroutine, or a waiter whose context has ended, is such another goroutine.
func TestTurnOnTheOnlyPBeginsByLettingOthersRun(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	const tries = 100 // the scheduler may pick the yielding goroutine again, now and then
	ran := 0
	for range tries {
		r := NewRecord(new(Rules), new(advice.Meter))
		w := watcher{waiter: &waiter{lock: idleLock{}, record: r}}
		var other atomic.Bool
		go other.Store(true)
		r.guard.Lock()
		w.look(true)
		if other.Load() {
			ran++
		}
		r.guard.Unlock()
	}
	if ran < tries/2 {
		t.Errorf("another goroutine ran in %d of %d tries", ran, tries)
	}
}
