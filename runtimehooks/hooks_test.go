package runtimehooks

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
)

// On one P, a goroutine that has said it is about to park has parked by the time
// another runs, unless it was preempted, which the extra yields allow for.
func TestSemaOrderAndHandOff(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	var s Sema
	var order []int
	var mu sync.Mutex
	parking, woken := make(chan struct{}), make(chan struct{})
	for i := range 4 {
		go func() {
			parking <- struct{}{}
			s.Acquire(i == 3)
			mu.Lock()
			order = append(order, i)
			mu.Unlock()
			woken <- struct{}{}
		}()
		<-parking
		for range 100 {
			runtime.Gosched()
		}
	}
	for range 4 {
		s.Release()
		<-woken
	}
	if want := []int{3, 0, 1, 2}; !slices.Equal(order, want) {
		t.Errorf("woken in the order %v, want %v", order, want)
	}
	s.Release()
	s.Acquire(false) // a permit that nobody was waiting for is kept
}

func TestNobodySpinsOnOneP(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	if CanSpin() {
		t.Error("CanSpin with GOMAXPROCS=1")
	}
}

func TestGoyieldRunsTheGoroutineThatWasJustWoken(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	const tries = 100 // the scheduler may pick the yielding goroutine again, now and then
	ran := 0
	for range tries {
		var other atomic.Bool
		go other.Store(true)
		Goyield()
		if other.Load() {
			ran++
		}
	}
	if ran < tries/2 {
		t.Errorf("the other goroutine ran in %d of %d tries", ran, tries)
	}
}

func TestClockAdvances(t *testing.T) {
	start := Nanotime()
	for Nanotime() == start {
	}
	if Nanotime() < start {
		t.Error("the clock went back")
	}
}

func TestReaderSemaKeepsEveryPermit(t *testing.T) {
	const waiters = 3
	semas := make([]ReaderSema, 1000) // enough that some share a queue's bucket, in builds that have those
	var wg sync.WaitGroup
	for i := range semas {
		for range waiters {
			wg.Go(semas[i].Acquire)
		}
	}
	for i := range semas {
		for range waiters + 1 {
			semas[i].Release()
		}
	}
	wg.Wait()
	for i := range semas {
		if semas[i].permits != 1 || !semas[i].HasPermit() {
			t.Fatalf("semaphore %d is left with %d permits", i, semas[i].permits)
		}
	}
}
