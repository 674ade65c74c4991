package locks

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr"
)

func init() {
	giveWay = func() {
		if rand.IntN(64) == 0 {
			time.Sleep(time.Microsecond) // frees the CPU, as well as the P
		} else {
			runtime.Gosched()
		}
	}
}

// hammer fails unless l keeps goroutines apart. Under -race it also shows that l
// orders them.
func hammer(t *testing.T, l sync.Locker, goroutines, rounds int, hold func()) {
	count, inside := 0, false
	var wg sync.WaitGroup
	l.Lock()
	for range goroutines {
		wg.Go(func() {
			for range rounds {
				l.Lock()
				if inside {
					t.Error("two holders")
				}
				inside = true
				count++
				hold()
				inside = false
				l.Unlock()
			}
		})
	}
	runtime.Gosched()
	l.Unlock()
	wg.Wait()
	if count != goroutines*rounds {
		t.Errorf("count is %d, want %d", count, goroutines*rounds)
	}
}

func TestMutualExclusion(t *testing.T) {
	if len(Names()) != 24 {
		t.Errorf("%d locks, want 24", len(Names()))
	}
	for _, name := range Names() {
		t.Run(name, func(t *testing.T) {
			var asked atomic.Int64
			env := Env{Goroutines: 17, Node: func() int { return int(asked.Add(1) / 2 % 2) }}
			l, err := New(name, env)
			if err != nil {
				t.Fatal(err)
			}
			hammer(t, l, 4, 50, runtime.Gosched) // the yield lets a queue form
			hammer(t, l, 2, 200, func() {})
			hammer(t, gcr.Wrap(l), 16, 500, func() {})
		})
	}
}
