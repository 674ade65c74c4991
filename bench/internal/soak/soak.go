// Package soak uses every kind of lock at random, in a runtime that keeps changing,
// and watches for two holders and for goroutines that are never served.
package soak

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"runtime/pprof"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gcrlock/gcrlock/gcr"
	"github.com/gcrlock/gcrlock/gcr/gcrpprof"
)

// patience is how long the watchdog gives a round's goroutines to finish.
const patience = time.Minute

// Run soaks in rounds until ctx ends. Each round has one lock and its own mix of
// behaviour, and must end with every goroutine served and the lock at rest. A search for a
// neglected waiter follows it.
func Run(ctx context.Context, seed uint64, log io.Writer) error {
	fmt.Fprintln(log, "seed", seed)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	random, subjects := rand.New(rand.NewPCG(seed, 0)), newSubjects()
	rounds, start := 0, time.Now()
	for reported := time.Now(); ctx.Err() == nil; rounds++ {
		s := subjects[rounds%len(subjects)]
		err := s.round(random, log)
		if err == nil {
			err = s.search(random)
		}
		if err != nil {
			return fmt.Errorf("seed %d, round %d, %s: %w", seed, rounds, s.name, err)
		}
		if time.Since(reported) > time.Minute {
			reported = time.Now()
			fmt.Fprintln(log, rounds, "rounds")
		}
	}
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		if err := churn(min(int(time.Since(start)/(10*time.Microsecond)), 10_000_000), log); err != nil {
			return err
		}
	}
	for _, s := range subjects {
		stats := s.lock.Stats()
		fmt.Fprintf(log, "%-12s %d writes, %d reads, %d cancellations, %d parks, %d turns, %d long holds\n",
			s.name, s.writes, s.reads.Load(), s.cancelled.Load(), stats.Passivations, stats.TurnAdmissions, stats.LongHolds)
	}
	fmt.Fprintln(log, "passed", rounds, "rounds")
	return nil
}

func (s *subject) round(random *rand.Rand, log io.Writer) error {
	var stop atomic.Bool
	var writes atomic.Int64
	var wg sync.WaitGroup
	s.cond, s.closing = gcr.NewCond(s.lock), false
	before, calm := s.writes, 1<<(2+random.IntN(14))
	for range 2 << random.IntN(9) {
		w := worker{s, rand.New(rand.NewPCG(random.Uint64(), 0)), calm}
		wg.Go(func() { writes.Add(w.work(&stop)) })
	}
	for range 1 + random.IntN(4) {
		time.Sleep(time.Duration(random.IntN(60)) * time.Millisecond)
		s.disturb(random)
	}
	stop.Store(true)
	finished := make(chan struct{})
	go func() {
		s.lock.Lock()
		s.closing = true
		s.lock.Unlock()
		s.cond.Broadcast()
		wg.Wait()
		close(finished)
	}()
	select {
	case <-finished:
	case <-time.After(patience):
		pprof.Lookup("goroutine").WriteTo(log, 1)
		return fmt.Errorf("goroutines are stuck, with %+v", s.lock.Stats())
	}
	if s.overlap.Load() || s.writes-before != writes.Load() {
		return errors.New("two goroutines held the lock at once")
	}
	if s.lock.Stats().Passive != 0 || !s.lock.TryLock() {
		return fmt.Errorf("the lock is not at rest: %+v", s.lock.Stats())
	}
	s.lock.Unlock()
	return nil
}

func (s *subject) disturb(random *rand.Rand) {
	switch rate := random.IntN(3); random.IntN(6) {
	case 0:
		runtime.GC()
	case 1:
		runtime.GOMAXPROCS(1 << random.IntN(6))
	case 2:
		runtime.SetMutexProfileFraction(rate)
		runtime.SetBlockProfileRate(rate)
		pprof.Lookup("mutex").WriteTo(io.Discard, 0)
	case 3:
		gcrpprof.SetRate(rate)
		gcrpprof.Write(io.Discard)
	case 4:
		if pprof.StartCPUProfile(io.Discard) == nil {
			time.Sleep(20 * time.Millisecond)
			pprof.StopCPUProfile()
		}
	case 5:
		s.lock.Stats()
	}
}

type lock interface {
	sync.Locker
	TryLock() bool
	Stats() gcr.Stats
}

// A subject is a lock and the data that it guards.
type subject struct {
	name             string
	newLock          func() lock
	lock             lock
	cond             *gcr.Cond
	writing, closing bool
	writes           int64
	reads, cancelled atomic.Int64
	overlap          atomic.Bool
}

func newSubjects() []*subject {
	subjects := []*subject{
		{name: "Mutex", newLock: func() lock { return new(gcr.Mutex) }},
		{name: "RWMutex", newLock: func() lock { return new(gcr.RWMutex) }},
		{name: "Wrap", newLock: func() lock { return gcr.Wrap(new(sync.Mutex)) }},
		{name: "paper", newLock: func() lock {
			return gcr.Wrap(new(gcr.Mutex), gcr.Thresholds(4, 2), gcr.TurnAcquisitions(0x4000), gcr.MaxBackoff(1<<20))
		}},
		{name: "PinWaiters", newLock: func() lock { return gcr.Wrap(new(sync.Mutex), gcr.PinWaiters(16)) }},
	}
	for _, s := range subjects {
		s.lock = s.newLock()
	}
	return subjects
}
