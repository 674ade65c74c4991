package gcr

import (
	"fmt"
	"reflect"
	"sync"

	"github.com/gcrlock/gcrlock/gcr/internal/base"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/gcr/internal/wrap"
	"github.com/gcrlock/gcrlock/internal/race"
)

// A Locker stands in front of another lock, the inner lock. It lets only a few goroutines at a time
// call the inner lock's Lock. The others are parked, and take turns. Make one with [Wrap].
type Locker struct {
	core wrap.Core
}

// Wrap returns l with concurrency restriction. l must be exclusive, and every user
// of l should go through the result.
//
// The result is not re-entrant, even if l is. A holder that locks it again may wait for
// ever, or end the program with "a wrapped lock has two holders". Count re-entries outside the wrapper.
//
// A panic or a [runtime.Goexit] in a method of l passes through, and leaves the wrapper usable.
//
// Under testing/synctest, waiting in the wrapper is not durable, even if waiting in l would be. So a
// test hangs if a goroutine waits there while the holder sleeps on the fake clock.
//
// Wrap panics if l is nil or a read lock, or if an option makes no sense.
func Wrap(l sync.Locker, opts ...Option) *Locker {
	wrapped := &Locker{wrap.Core{Inner: l}}
	if err := wrapped.configure(opts); err != nil {
		panic("gcr.Wrap: " + err.Error())
	}
	return wrapped
}

func (l *Locker) configure(opts []Option) error {
	switch v := reflect.ValueOf(l.core.Inner); {
	case !v.IsValid():
		return fmt.Errorf("nil lock")
	case isNil(v):
		return fmt.Errorf("nil lock of type %T", l.core.Inner)
	case v.Type() == reflect.TypeOf((*sync.RWMutex)(nil).RLocker()), v.Type() == reflect.TypeFor[*readLocker]():
		return fmt.Errorf("an RLocker is not exclusive: use gcr.RWMutex")
	}
	c := &l.core.Config
	for i, opt := range opts {
		if opt == nil {
			return fmt.Errorf("option %d is nil", i+1)
		}
		if err := opt(c); err != nil {
			return err
		}
	}
	l.core.Init()
	return nil
}

func isNil(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Pointer, reflect.Chan, reflect.Func, reflect.Map, reflect.Slice:
		return v.IsNil()
	}
	return false
}

// Lock locks the inner lock, once the caller is among the active goroutines.
//
//go:norace
func (l *Locker) Lock() {
	c := &l.core
	race.Disable()
	usual := figures.Usual()
	var slot *wrap.Slot // nil while restriction is on
	if c.On.Load() == 0 {
		slot = c.Slot()
		if slot == nil {
			slot = c.FindSlot()
		}
	}
	if slot == nil && (usual || !engine.Disabled(c)) {
		c.LockRestricted(usual)
		return
	}
	race.Enable()
	if slot == nil {
		c.LockInner()
		return
	}
	slot.Mark(true)
	if usual {
		c.Inner.Lock()
	} else {
		c.LockInner()
	}
	slot.Mark(false)
}

// TryLock calls the inner lock's TryLock, unless goroutines are waiting and should go
// first. It panics if the inner lock has no such method.
func (l *Locker) TryLock() bool {
	inner, ok := l.core.Inner.(interface{ TryLock() bool })
	if !ok {
		panic(fmt.Sprintf("gcr: TryLock on a wrapped %T, which has no TryLock method", l.core.Inner))
	}
	race.Disable()
	open := l.core.State.Load()&base.Reserved == 0 && !engine.ReviewComesFirst(&l.core)
	race.Enable()
	locked := open && inner.TryLock()
	if locked {
		l.core.TookInner()
	}
	return locked
}

// Unlock unlocks the inner lock, which is left to report misuse. It may then yield, as [Mutex.Unlock] may.
//
//go:norace
func (l *Locker) Unlock() {
	c := &l.core
	race.Disable()
	c.EndHold()
	var s base.State
	switch {
	case c.Counted: // it departs first, so that a panic in the inner lock leaves nobody counted
		c.Meter().Release()
		c.Counted = false
		s = c.Depart()
	case c.State.Load()&base.Wanted != 0 || c.Meter().Crowded():
		// A holder that was never counted, such as one that came by TryLock, still brings the next review nearer. It also
		// wakes the first waiter, so that the mutex profile charges it for the goroutines that queued during its hold.
		c.Meter().Release()
		s = c.State.Load()
	}
	if s&wrap.WaiterFlags != 0 {
		c.UnlockForWaiter(s)
		return
	}
	race.Enable()
	c.Inner.Unlock()
}

// Stats returns a snapshot of l. See [Mutex.Stats].
func (l *Locker) Stats() Stats { return statsOf(figures.ReportOf(l.core.Meter(), nil)) }

// SetName names l. See [Mutex.SetName].
func (l *Locker) SetName(name string) { figures.SetName(l.core.Meter(), name, nil) }
