//go:build !gcrcheck

package engine

import (
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/base"
)

// An idleLock is a lock that nobody is using.
type idleLock struct{ Lock }

func (idleLock) Load() base.State     { return 0 }
func (idleLock) Room(base.State) Room { return Empty }
func (idleLock) Meter() *advice.Meter { return new(advice.Meter) }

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
