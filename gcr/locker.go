package gcr

import (
	"context"
	"fmt"
	"reflect"
	"sync"

	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/internal/tuning"
)

// A Locker is another lock, restricted: only a few goroutines at a time may call
// its Lock, and the rest park and take turns. Make one with [Wrap].
type Locker struct {
	inner  sync.Locker
	on     step.Uint64 // 1 while restriction is on
	shared step.Int64  // the passive threshold when the governor wants sharing
	config tuning.Config
	lobby  lobby

	ingress step.Uint64 // goroutines that ever became active
	_       pad

	state   step.Uint64 // its count is the egress
	counted bool        // the holder is in ingress; guarded by inner
	unpin   func()      // the holder is pinned; guarded by inner
	_       pad

	calm  calm
	queue queue
}

// pad keeps fields on separate cache lines, and on separate prefetched pairs.
type pad [120]byte

// Wrap returns l with concurrency restriction. l must be exclusive, and every user
// of l should go through the result.
//
// Wrap panics if l is nil or a read lock, or if an option makes no sense.
func Wrap(l sync.Locker, opts ...Option) *Locker {
	wrapped := &Locker{inner: l}
	if err := wrapped.configure(opts); err != nil {
		panic("gcr.Wrap: " + err.Error())
	}
	return wrapped
}

func (l *Locker) configure(opts []Option) error {
	switch v := reflect.ValueOf(l.inner); {
	case !v.IsValid():
		return fmt.Errorf("nil lock")
	case v.Kind() == reflect.Pointer && v.IsNil():
		return fmt.Errorf("nil lock of type %T", l.inner)
	case v.Type() == reflect.TypeOf((*sync.RWMutex)(nil).RLocker()), v.Type() == reflect.TypeFor[*readLocker]():
		return fmt.Errorf("an RLocker is not exclusive: use gcr.RWMutex")
	}
	c := &l.config
	for i, opt := range opts {
		if opt == nil {
			return fmt.Errorf("option %d is nil", i+1)
		}
		if err := opt(c); err != nil {
			return err
		}
	}
	if c.NUMA {
		if c.Machine == nil {
			c.Machine = realMachine()
		}
		l.queue.nodes = newNodeLines(c.Machine)
	}
	l.queue.owner, l.queue.config, l.queue.kept = addressOf(&l.state), c, true
	if c.AlwaysOn {
		l.switchOn()
	}
	return nil
}

// Lock locks the inner lock, once the caller is among the active goroutines.
//
//go:norace
func (l *Locker) Lock() {
	race.Disable()
	if l.on.Load() == 0 {
		seat := l.lobby.pick()
		if seat.taken {
			seat = l.lobby.other(seat)
		}
		if seat != nil {
			race.Enable()
			seat.taken = true
			l.inner.Lock()
			seat.taken = false
			return
		}
		l.switchOn()
	}
	l.lockRestricted()
}

//go:norace
func (l *Locker) lockRestricted() {
	set, s := (*lockerSet)(l), l.state.Load()
	eligible := l.queue.nodes.mayEnter()
	var unpin func()
	if !eligible || s&divertsLock != 0 || !set.enter(s, s) {
		unpin = l.waitForRoom(eligible)
	}
	race.Enable()
	l.inner.Lock()
	if l.counted {
		fatal("gcr: a wrapped lock has two holders: it is not exclusive, or was unlocked without its wrapper")
	}
	l.counted = true
	if unpin != nil {
		l.unpin = unpin
	}
}

// waitForRoom is acquire, with the two things that NUMA adds.
func (l *Locker) waitForRoom(eligible bool) (unpin func()) {
	w, why := newWaiter(context.Background(), (*lockerSet)(l)), surplus
	if eligible {
		why = w.contend()
	}
	if why != entered {
		if l.config.MaxPinned > 0 {
			unpin = pinWaiter(l.config.Machine, l.config.MaxPinned)
		}
		w.waitPassive(why)
	}
	w.record()
	return unpin
}

// TryLock calls the inner lock's TryLock, unless a passive goroutine has reserved
// its turn. It panics if the inner lock has no such method.
func (l *Locker) TryLock() bool {
	inner, ok := l.inner.(interface{ TryLock() bool })
	if !ok {
		panic(fmt.Sprintf("gcr: TryLock on a wrapped %T, which has no TryLock method", l.inner))
	}
	race.Disable()
	s := l.state.Load()
	race.Enable()
	return s&reserved == 0 && inner.TryLock()
}

// Unlock unlocks the inner lock, which is left to report misuse.
//
//go:norace
func (l *Locker) Unlock() {
	race.Disable()
	s := l.state.Load()
	race.Enable()
	if l.counted || s&unattended != 0 {
		l.unlockRestricted(s)
		return
	}
	l.inner.Unlock()
}

// unlockRestricted also serves a holder that came in uncounted, so that the mutex
// profile charges it for those who queued meanwhile.
//
//go:norace
func (l *Locker) unlockRestricted(s state) {
	unpin := l.unpin
	if unpin != nil {
		l.unpin = nil
	}
	race.Disable()
	if l.counted {
		l.counted = false
		s = (*lockerSet)(l).leave()
	}
	if s&divertsUnlock != 0 {
		released((*lockerSet)(l), s)
		if s&due != 0 {
			l.reviewCalm()
		}
	}
	race.Enable()
	l.inner.Unlock()
	if unpin != nil {
		unpin()
	}
}

// Stats returns a snapshot of l.
func (l *Locker) Stats() Stats { return statsOf((*lockerSet)(l)) }

// SetName labels l in its Stats and in the restriction profile.
func (l *Locker) SetName(name string) { setName((*lockerSet)(l), name) }
