//go:build race && !gcrcheck

package gcr

import (
	"context"
	"strings"
	"sync"
	"testing"
	"time"
)

// Each of these has a real race that an extra edge would hide. They order their steps
// by sleeping, which the detector does not see; the race is there in any order.
// Every other test shows, by passing under -race, that no edge is missing.
var races = map[string]func(write func()){
	"write under RLock": func(write func()) {
		var rw RWMutex
		inTurn(func() { guarded(rw.RLocker(), write) }, func() { guarded(rw.RLocker(), write) })
	},
	"write under RLock with cells": func(write func()) {
		var rw RWMutex
		unseen(rw.core().OpenCells)
		inTurn(func() { guarded(rw.RLocker(), write) }, func() { guarded(rw.RLocker(), write) })
	},
	"write after Downgrade": func(write func()) {
		var rw RWMutex
		inTurn(func() { rw.Lock(); rw.Downgrade(); write(); rw.RUnlock() }, func() { guarded(rw.RLocker(), write) })
	},
	"Signal orders nothing": func(write func()) {
		c := NewCond(new(Mutex))
		inTurn(func() { guarded(c.L, c.Wait); write() }, func() { write(); signalWaiter(c) })
	},
	"Signal orders nothing for WaitContext": func(write func()) {
		c := NewCond(new(Mutex))
		ctx, cancel := context.WithCancel(context.Background())
		defer cancel()
		inTurn(func() { guarded(c.L, func() { _ = c.WaitContext(ctx) }); write() }, func() { write(); signalWaiter(c) })
	},
	"write after Unlock": func(write func()) {
		var m Mutex
		inTurn(func() { touch(&m); write() }, func() { guarded(&m, write) })
	},
	"failed TryLock": func(write func()) {
		var m Mutex
		inTurn(func() { guarded(&m, write); m.Lock(); write() }, func() {
			if !m.TryLock() {
				write()
			}
		})
	},
	"waiting orders nothing": func(write func()) {
		var m Mutex
		m.Lock()
		inTurn(func() { write(); touch(&m) }, func() { m.Unlock(); write() })
	},
	"cancelled wait orders nothing": func(write func()) {
		var m Mutex
		m.Lock()
		giveUp := func() {
			ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
			defer cancel()
			_ = m.LockContext(ctx)
		}
		inTurn(func() { write(); giveUp() }, func() { m.Unlock(); guarded(&m, write) })
	},
	"waiting for a wrapped lock orders nothing": func(write func()) {
		l := Wrap(new(Mutex), alwaysOn, Thresholds(1, 0))
		l.Lock()
		inTurn(func() { write(); touch(l) }, func() { l.Unlock(); write() })
	},
	"pinning orders nothing": func(write func()) {
		waitPinned := func() {
			l := Wrap(new(Mutex), alwaysOn, Thresholds(1, 0), PinWaiters(2))
			l.Lock()
			go func() { time.Sleep(10 * time.Millisecond); l.Unlock() }() // timers' functions are ordered with each other
			touch(l)
		}
		waitPinned()
		inTurn(func() { write(); waitPinned() }, func() { waitPinned(); write() })
	},
}

func signalWaiter(c *Cond) {
	for waitingOn(c) == 0 {
		time.Sleep(time.Millisecond)
	}
	c.Signal()
}

func inTurn(first, second func()) {
	var wg sync.WaitGroup
	wg.Go(first)
	time.Sleep(50 * time.Millisecond)
	second()
	wg.Wait()
}

var racedOn int

func init() {
	for name, program := range races {
		children[name] = func() { program(racyWrite) }
	}
}

func racyWrite() { racedOn++ }

func TestRacesAreStillReported(t *testing.T) {
	for name := range races {
		if out, _ := runChild(t, name); !strings.Contains(out, "DATA RACE") || !strings.Contains(out, "racyWrite") {
			t.Errorf("%s: no race reported\n%s", name, out)
		}
	}
}
