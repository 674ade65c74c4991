package neglect

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// Visits is many owners, each of which shares a lock with a few short-lived visitors at a time.
// An owner waits for its visitors after each round, so no later Unlock makes up for a lost wake-up.
type Visits struct {
	Procs, Owners, Visitors int
	Relocks                 int // by the owner, while its visitors are on their way in
	Rounds                  int // for each owner
}

// DrawVisits returns Visits with up to 8 Ps for each CPU.
func DrawVisits(random *rand.Rand) Visits {
	procs := drawProcs(random)
	owners := procs << random.IntN(5)
	return Visits{procs, owners, 1 + random.IntN(3), random.IntN(40), 1 + 30_000/owners}
}

// Run fails if a goroutine is left waiting for a lock that nobody holds.
func (v Visits) Run(newLock func() sync.Locker) error {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(v.Procs))
	var wg sync.WaitGroup
	var rounds atomic.Int64
	for range v.Owners {
		l := newLock()
		wg.Go(func() {
			for range v.Rounds {
				v.round(l)
				rounds.Add(1)
			}
		})
	}
	if !finishes(&wg, &rounds) {
		return fmt.Errorf("%+v: after %d rounds, a goroutine is left waiting for a free lock", v, rounds.Load())
	}
	return nil
}

func (v Visits) round(l sync.Locker) {
	touch := func() {
		l.Lock()
		defer l.Unlock()
	}
	var visitors sync.WaitGroup
	l.Lock()
	for range v.Visitors {
		visitors.Go(touch)
	}
	runtime.Gosched()
	l.Unlock()
	for range v.Relocks {
		touch()
	}
	visitors.Wait()
}

// patience is how long a program may make no progress at all.
const patience = 30 * time.Second

// finishes waits for wg, and gives up if progress stands still.
func finishes(wg *sync.WaitGroup, progress *atomic.Int64) bool {
	done := make(chan struct{})
	go func() {
		wg.Wait()
		close(done)
	}()
	for last := int64(-1); last != progress.Load(); {
		last = progress.Load()
		select {
		case <-done:
			return true
		case <-time.After(patience):
		}
	}
	return false
}
