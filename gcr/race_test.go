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
	"write under sharded RLock": func(write func()) {
		var rw RWMutex
		unseen(rw.core.OpenShards)
		inTurn(func() { guarded(rw.RLocker(), write) }, func() { guarded(rw.RLocker(), write) })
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
