//go:build !gcrcheck

package gcr

import (
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
)

var paperSettings = []Option{Thresholds(4, 2), TurnAcquisitions(0x4000), MaxBackoff(1 << 20)}

// A turnstile is an inner lock that counts the goroutines between Lock and Unlock.
type turnstile struct {
	mu     sync.Mutex
	inside atomic.Int64
}

func (l *turnstile) Lock()   { l.inside.Add(1); l.mu.Lock() }
func (l *turnstile) Unlock() { l.inside.Add(-1); l.mu.Unlock() }

func panicOf(f func()) (message string) {
	defer func() { message = fmt.Sprint(recover()) }()
	f()
	return
}

// A channelLock is held while its channel is full. A nil one would block for ever.
type channelLock chan struct{}

func (l channelLock) Lock()   { l <- struct{}{} }
func (l channelLock) Unlock() { <-l }

func TestWrapRejectsNonsense(t *testing.T) {
	mu := new(sync.Mutex)
	for want, wrap := range map[string]func(){
		"nil lock":                         func() { Wrap(nil) },
		"nil lock of type *sync.Mutex":     func() { Wrap((*sync.Mutex)(nil)) },
		"RLocker is not exclusive":         func() { Wrap(new(sync.RWMutex).RLocker()) },
		"not exclusive":                    func() { Wrap(new(RWMutex).RLocker()) },
		"nil lock of type gcr.channelLock": func() { Wrap(channelLock(nil)) },
		"option 2 is nil":                  func() { Wrap(mu, NUMA(), nil) },
		"Thresholds(0, 0)":                 func() { Wrap(mu, Thresholds(0, 0)) },
		"Thresholds(2, 2)":                 func() { Wrap(mu, Thresholds(2, 2)) },
		"Thresholds(2, -1)":                func() { Wrap(mu, Thresholds(2, -1)) },
		"TurnAcquisitions(0)":              func() { Wrap(mu, TurnAcquisitions(0)) },
		"MaxBackoff(-1)":                   func() { Wrap(mu, MaxBackoff(-1)) },
		"PinWaiters(50000)":                func() { Wrap(mu, PinWaiters(50000)) },
		"*gcr.turnstile, which has no":     func() { Wrap(new(turnstile)).TryLock() },
	} {
		if got := panicOf(wrap); !strings.Contains(got, want) {
			t.Errorf("the panic is %q, want %q in it", got, want)
		}
	}
}

func TestThresholdBoundsTheActiveSet(t *testing.T) {
	for _, opts := range [][]Option{{Thresholds(1, 0)}, {Thresholds(3, 1), TurnAcquisitions(5)}, paperSettings} {
		inner := new(turnstile)
		l := Wrap(inner, append(opts[:len(opts):len(opts)], alwaysOn)...)
		limit := l.core.Config.PassiveAt
		l.Lock()
		stop := repeat(20, func(int) {
			guarded(l, func() {
				if n := inner.inside.Load(); n > int64(limit) {
					t.Errorf("%d goroutines at the inner lock, want at most %d", n, limit)
				}
			})
		})
		awaitParked(t, l, 21-limit)
		l.Unlock()
		eventually(t, "rotation", func() bool { return l.Stats().TurnAdmissions >= 5 })
		stop()
	}
}

func TestRestrictionSwitchesItselfOnAndOff(t *testing.T) {
	l := Wrap(new(sync.Mutex))
	for range 2 {
		awaitOff(t, l)
		for range 1000 {
			touch(l)
		}
		if l.core.On.Load() != 0 {
			t.Fatal("on without contention")
		}
		l.Lock()
		stop := repeat(12, func(int) { touch(l) })
		eventually(t, "goroutines to go passive", func() bool { return l.Stats().Passive > 0 })
		l.Unlock()
		stop()
	}
	awaitOff(t, l)
}

func awaitOff(t *testing.T, l *Locker) {
	eventually(t, "restriction to switch off", func() bool {
		for range advice.MostStride {
			touch(l)
		}
		return l.core.On.Load() == 0
	})
}

// A pair never fills the sensor, so only its waiting can show that it needs restriction.
func TestPairThatIsKeptWaitingSwitchesRestrictionOn(t *testing.T) {
	l := Wrap(new(sync.Mutex))
	l.core.Rules.Limit.Store(2)
	awaitOff(t, l)
	partner := l.core.FindSlot()
	partner.Mark(true)
	eventually(t, "restriction to switch on", func() bool {
		guarded(l, func() { time.Sleep(100 * time.Microsecond) })
		return l.core.On.Load() != 0
	})
}

// A fifoSpin collapses as soon as one waiter has no CPU.
type fifoSpin struct{ next, serving atomic.Uint32 }

func (l *fifoSpin) Lock() {
	for mine := l.next.Add(1) - 1; l.serving.Load() != mine; {
		runtime.KeepAlive(mine)
	}
}
func (l *fifoSpin) Unlock() { l.serving.Add(1) }

// Bare, this would need a time slice for each acquisition, and hours in all.
func TestWrappedSpinLockSurvivesOversubscription(t *testing.T) {
	const workers, rounds = 32, 10_000
	l, count := Wrap(new(fifoSpin)), 0
	var wg sync.WaitGroup
	for range workers {
		wg.Go(func() {
			for range rounds {
				guarded(l, func() { count++ })
			}
		})
	}
	wg.Wait()
	if count != workers*rounds {
		t.Errorf("count is %d", count)
	}
}

// A nosyLock is an inner lock whose methods look at its wrapper.
type nosyLock struct {
	sync.Mutex
	wrapper *Locker
}

func (l *nosyLock) Lock()   { l.wrapper.Stats(); l.Mutex.Lock() }
func (l *nosyLock) Unlock() { l.wrapper.Stats(); l.Mutex.Unlock() }

func TestInnerLockMayUseItsWrapper(t *testing.T) {
	inner := new(nosyLock)
	inner.wrapper = Wrap(inner, alwaysOn, Thresholds(1, 0))
	defer repeat(8, func(int) { touch(inner.wrapper) })()
	eventually(t, "parks", func() bool { return inner.wrapper.Stats().Passivations > 50 })
}

// A refuser is an inner lock whose methods call refuse first, if that is set.
type refuser struct {
	sync.Mutex
	refuse func()
}

func (l *refuser) ask() {
	if l.refuse != nil {
		l.refuse()
	}
}

func (l *refuser) Lock()         { l.ask(); l.Mutex.Lock() }
func (l *refuser) Unlock()       { l.ask(); l.Mutex.Unlock() }
func (l *refuser) TryLock() bool { l.ask(); return l.Mutex.TryLock() }

func TestMarksThatPanicsLeaveDoNotKeepRestrictionOn(t *testing.T) {
	inner := new(refuser)
	l := Wrap(inner)
	awaitOff(t, l)
	inner.refuse = func() { panic("refused") }
	for l.core.On.Load() == 0 {
		panicOf(l.Lock)
	}
	inner.refuse = nil
	awaitOff(t, l)
	touch(l)
	if l.core.On.Load() != 0 {
		t.Error("on again without contention")
	}
}

func TestInnerLockThatDoesNotReturnLeavesNoPlaceTaken(t *testing.T) {
	for how, refuse := range map[string]func(){"panic": func() { panic("refused") }, "Goexit": runtime.Goexit} {
		for _, on := range []uint64{0, 1} {
			inner := new(refuser)
			l := Wrap(inner, Thresholds(2, 0))
			refused := func(method func()) {
				var wg sync.WaitGroup
				inner.refuse = refuse
				wg.Go(func() { panicOf(method) })
				wg.Wait()
				inner.refuse = nil
			}
			for range 3 {
				l.core.On.Raw = on
				refused(l.Lock)
				refused(func() { l.TryLock() })
				l.Lock()
				refused(l.Unlock)
				l.Unlock()
				active := l.core.Active(l.core.Ingress.Raw, l.core.State.Raw)
				if active != 0 {
					t.Fatalf("after a %s %d are active", how, active)
				}
			}
		}
	}
}
