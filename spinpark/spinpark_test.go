//go:build !gcrcheck

package spinpark

import (
	"context"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gcrlock/gcrlock/internal/step"
)

// In a bubble the fallback's clock stands still, so this covers a frozen clock too.
func TestBudgetRunsOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const budget = 20 * time.Microsecond
		var s Spinner
		var word uint64
		for waits := 0; s.Wait(&word, 0, budget); waits++ {
			if waits > int(budget/step.ShortestGap) {
				t.Fatalf("still spinning after %d waits", waits)
			}
		}
		s.Delay(budget)
		if s.Wait(&word, 0, budget) {
			t.Errorf("spun with %v spent", s.Spent())
		}
	})
}

func TestNoSpinningOnOneP(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	var s Spinner
	if s.Wait(new(uint64), 0, time.Second) || s.Spent() != 0 {
		t.Errorf("spun for %v with nobody else running", s.Spent())
	}
}

func TestNapLeavesTheFakeClockAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		new(Spinner).Nap()
		if time.Since(start) != 0 {
			t.Errorf("the clock moved by %v", time.Since(start))
		}
	})
}

func TestFreedSignalForgetsItsSend(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for range 100 {
		s := NewSignal()
		if len(s.ch) != 0 {
			t.Fatal("a new Signal has been sent already")
		}
		s.Send()
		s.Wait(ended) // may return for either reason
		s.Free()
	}
}
