//go:build !gcrcheck

package gcr

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/advice"
	"github.com/gcrlock/gcrlock/gcr/internal/engine"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/tuning"
)

// hang is how long a test waits for something that should take milliseconds.
var hang = 2 * time.Minute

func init() {
	flag.DurationVar(&hang, "hang", hang, "how long a test waits for a state before it fails")
}

type testLock interface {
	sync.Locker
	TryLock() bool
	Stats() Stats
	SetName(string)
}

type contextLock interface {
	testLock
	LockContext(context.Context) error
}

func alwaysOn(c *tuning.Config) error {
	c.AlwaysOn = true
	return nil
}

func onMachine(m *tuning.Machine) Option {
	return func(c *tuning.Config) error {
		c.Machine = m
		return nil
	}
}

// freshName returns a name that no other test has used. Locks that share a name share their figures.
func freshName(name string) string { return fmt.Sprint(name, " ", namesUsed.Add(1)) }

var namesUsed atomic.Int64

// eachDropIn runs test on a Mutex and on an RWMutex.
func eachDropIn(t *testing.T, test func(*testing.T, contextLock)) {
	t.Run("Mutex", func(t *testing.T) { test(t, new(Mutex)) })
	t.Run("RWMutex", func(t *testing.T) { test(t, new(RWMutex)) })
}

// eachLock runs test on every kind of lock.
func eachLock(t *testing.T, test func(*testing.T, testLock)) {
	eachDropIn(t, func(t *testing.T, l contextLock) { test(t, l) })
	t.Run("Wrap", func(t *testing.T) { test(t, Wrap(new(sync.Mutex))) })
	t.Run("NUMA", func(t *testing.T) { test(t, Wrap(new(sync.Mutex), NUMA())) })
}

func eventually(t *testing.T, what string, cond func() bool) {
	t.Helper()
	for start := time.Now(); !cond(); time.Sleep(200 * time.Microsecond) {
		if time.Since(start) > hang {
			t.Fatal("still waiting for " + what)
		}
	}
}

func coreOf(l sync.Locker) engine.Lock {
	switch l := l.(type) {
	case *Mutex:
		return l.core()
	case *RWMutex:
		return l.core()
	}
	return &l.(*Locker).core
}

// inspect counts the goroutines that are waiting for l.
func inspect(l sync.Locker) (c advice.Crowd, w figures.Waiters) {
	unseen(func() {
		r := engine.LockRecord(coreOf(l))
		defer r.Guard().Unlock()
		c, w = r.Crowd(), r.Waiters()
	})
	return c, w
}

// parkedOn returns how many goroutines are in l's lists or on its semaphores.
func parkedOn(l sync.Locker) int {
	c, w := inspect(l)
	return int(c.Queued + c.Parked + w.Writers + w.Readers)
}

// atGate returns how many goroutines are at l's gate.
func atGate(l sync.Locker) int {
	c, _ := inspect(l)
	return int(c.Parked + c.Awake)
}

// lent sweeps the records, and returns how many are still on loan.
func lent() (n int) {
	unseen(func() { n = engine.Sweep() })
	return n
}

// unseen hides the synchronization of f, which calls the lock's internals, from the
// race detector.
func unseen(f func()) {
	race.Disable()
	defer race.Enable()
	f()
}

// awaitParked returns once n goroutines are in l's lists, and the runtime has as many
// asleep, so that the next to come is behind them all.
func awaitParked(t *testing.T, l sync.Locker, n int) {
	t.Helper()
	eventually(t, fmt.Sprint(n, " parked goroutines"), func() bool { return parkedOn(l) == n && asleep() >= n })
}

func asleep() (n int) {
	buf := make([]byte, 4<<20)
	for stack := range strings.SplitSeq(string(buf[:runtime.Stack(buf, true)]), "\n\n") {
		state, _, _ := strings.Cut(stack, "\n")
		if (strings.Contains(stack, ".Park(") || strings.Contains(stack, "Core).sleep(") || strings.Contains(stack, ".waitInList(")) && !strings.Contains(state, "[runn") {
			n++
		}
	}
	return n
}

// repeat calls f in a loop on n goroutines until the function it returns is called.
func repeat(n int, f func(worker int)) (stop func()) {
	var stopped atomic.Bool
	var wg sync.WaitGroup
	for worker := range n {
		wg.Go(func() {
			for !stopped.Load() {
				f(worker)
			}
		})
	}
	return func() {
		stopped.Store(true)
		wg.Wait()
	}
}

// touch takes l and lets it go.
func touch(l sync.Locker) { guarded(l, func() {}) }

func guarded(l sync.Locker, f func()) {
	l.Lock()
	f()
	l.Unlock()
}

func setProcs(t *testing.T, n int) {
	before := runtime.GOMAXPROCS(n)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
}

// children are programs that crash, or that need a process to themselves.
var children = map[string]func(){}

func TestMain(m *testing.M) {
	if name := os.Getenv("GCR_TEST_CHILD"); name != "" {
		children[name]()
		return
	}
	os.Exit(m.Run())
}

// runChild runs one of children, under $GCR_TEST_EMULATOR if that is set.
func runChild(t *testing.T, name string, env ...string) (string, error) {
	ctx, cancel := context.WithTimeout(t.Context(), hang)
	defer cancel()
	args := append(strings.Fields(os.Getenv("GCR_TEST_EMULATOR")), os.Args[0])
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.Env = append(append(os.Environ(), "GCR_TEST_CHILD="+name, "GORACE=atexit_sleep_ms=0"), env...)
	out, err := cmd.CombinedOutput()
	return string(out), err
}
