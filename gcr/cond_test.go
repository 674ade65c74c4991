//go:build !gcrcheck

package gcr

import (
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/cond"
	"github.com/gcrlock/gcrlock/gcr/internal/waitlist"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

func eachCond(t *testing.T, test func(*testing.T, *Cond)) {
	eachLock(t, func(t *testing.T, l testLock) { test(t, &Cond{L: l}) })
	t.Run("sync.Mutex", func(t *testing.T) { test(t, NewCond(new(sync.Mutex))) })
	t.Run("RLocker", func(t *testing.T) { test(t, NewCond(new(RWMutex).RLocker())) })
}

// fieldOf reaches a field that another package does not export.
func fieldOf[T, Owner any](owner *Owner, name string) *T {
	return (*T)(reflect.ValueOf(owner).Elem().FieldByName(name).Addr().UnsafePointer())
}

// waitingOn returns how many of c's waiters have not been signalled.
func waitingOn(c *Cond) (n int) {
	unseen(func() {
		list := fieldOf[atomic.Pointer[cond.List]](&c.state, "list").Load()
		if list == nil {
			return
		}
		guard := fieldOf[step.Mutex](list, "guard")
		guard.Lock()
		defer guard.Unlock()
		n = fieldOf[waitlist.Order[chan struct{}]](list, "order").Len()
	})
	return n
}

func awaitWaiting(t *testing.T, c *Cond, n int) {
	t.Helper()
	eventually(t, "waiters", func() bool { return waitingOn(c) == n })
}

func TestCondWakesInOrder(t *testing.T) {
	eachCond(t, func(t *testing.T, c *Cond) {
		doomed, cancel := context.WithCancel(t.Context())
		woken := make(chan int)
		for i := range 12 {
			ctx := []context.Context{context.Background(), t.Context(), context.Background(), doomed}[i%4]
			go func() {
				var err error
				guarded(c.L, func() { err = c.WaitContext(ctx) })
				if err == nil {
					woken <- i
				}
			}()
			awaitWaiting(t, c, i+1)
		}
		cancel()
		awaitWaiting(t, c, 9)
		var order []int
		for range 9 {
			c.Signal()
			order = append(order, <-woken)
		}
		if want := []int{0, 1, 2, 4, 5, 6, 8, 9, 10}; !slices.Equal(order, want) {
			t.Errorf("woken in the order %v, want %v", order, want)
		}
	})
}

func TestBroadcastWakesThoseWaitingAndNoLaterOne(t *testing.T) {
	eachCond(t, func(t *testing.T, c *Cond) {
		const waiters = 50
		var wakes atomic.Int64
		var wg sync.WaitGroup
		for i := range waiters {
			ctx := []context.Context{context.Background(), context.Background(), t.Context()}[i%3]
			wg.Go(func() {
				guarded(c.L, func() {
					for range 3 {
						if c.WaitContext(ctx) == nil {
							wakes.Add(1)
						}
					}
				})
			})
		}
		for round := range int64(3) {
			awaitWaiting(t, c, waiters)
			if wakes.Load() != round*waiters {
				t.Fatalf("%d wake-ups after %d broadcasts", wakes.Load(), round)
			}
			c.Broadcast()
		}
		wg.Wait()
	})
}

func TestSignalThatRacesACancellationWakesExactlyOne(t *testing.T) {
	c := NewCond(new(Mutex))
	for round := range 1000 {
		ctx, cancel := context.WithCancel(t.Context())
		first, second := make(chan error, 1), make(chan struct{})
		go guarded(c.L, func() { first <- c.WaitContext(ctx) })
		awaitWaiting(t, c, 1)
		go guarded(c.L, func() { c.Wait(); close(second) })
		awaitWaiting(t, c, 2)
		go cancel()
		for range round % 3 {
			runtime.Gosched()
		}
		c.Signal()
		if <-first == nil {
			awaitWaiting(t, c, 1)
			c.Signal()
		}
		<-second
	}
}

func TestCancelledCondWaitersHoldTheLockAndCostNoGoroutine(t *testing.T) {
	const waiters = 2000
	m := new(Mutex)
	c, before, refused := NewCond(m), runtime.NumGoroutine(), 0
	ctx, cancel := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	for range waiters {
		wg.Go(func() {
			guarded(m, func() {
				if c.WaitContext(foreign{ctx}) == context.Canceled && c.WaitContext(ctx) == context.Canceled && !m.TryLock() {
					refused++
				}
			})
		})
	}
	awaitWaiting(t, c, waiters)
	if extra := runtime.NumGoroutine() - before - waiters; extra > 10 {
		t.Errorf("%d extra goroutines", extra)
	}
	cancel()
	wg.Wait()
	if refused != waiters {
		t.Errorf("%d of %d were refused", refused, waiters)
	}
	awaitWaiting(t, c, 0)
}

func TestCondWaitIsDurable(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, start := NewCond(new(Mutex)), time.Now()
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		time.AfterFunc(2*time.Hour, c.Signal)
		guarded(c.L, func() {
			if err := c.WaitContext(ctx); err != context.DeadlineExceeded || time.Since(start) != time.Hour {
				t.Errorf("%v after %v", err, time.Since(start))
			}
			c.Wait()
			if time.Since(start) != 2*time.Hour {
				t.Errorf("woken after %v", time.Since(start))
			}
		})
	})
}

func signalSlowly(t *testing.T, c *Cond) {
	awaitWaiting(t, c, 2)
	time.Sleep(100 * time.Millisecond)
	c.Broadcast()
}

func TestCondWaitIsNotMutexContention(t *testing.T) {
	profileEverything(t)
	c, blamed := NewCond(new(Mutex)), growth(t, "mutex", "signalSlowly")
	var wg sync.WaitGroup
	wg.Go(func() { guarded(c.L, c.Wait) })
	wg.Go(func() { guarded(c.L, func() { _ = c.WaitContext(t.Context()) }) })
	signalSlowly(t, c)
	wg.Wait()
	if blamed() >= 100*time.Millisecond {
		t.Errorf("Broadcast was charged %v", blamed())
	}
}

// TestGosOwnCondTests runs the installed toolchain's tests of sync.Cond on a Cond.
func TestGosOwnCondTests(t *testing.T) {
	goroot := strings.TrimSpace(goTool(t, runtime.GOARCH, "env", "GOROOT"))
	source, err := os.ReadFile(filepath.Join(goroot, "src/sync/cond_test.go"))
	if err != nil {
		t.Fatal(err)
	}
	text := strings.Replace(string(source), `. "sync"`, `"sync"; "github.com/gcrlock/gcrlock/gcr"`, 1) +
		"\ntype (Cond = gcr.Cond; Mutex = gcr.Mutex; WaitGroup = sync.WaitGroup)\nvar NewCond = gcr.NewCond\n"
	dir := t.TempDir()
	virtual, _ := filepath.Abs("testdata/gocond/cond_test.go")
	overlay, _ := json.Marshal(map[string]map[string]string{"Replace": {virtual: filepath.Join(dir, "cond_test.go")}})
	for name, data := range map[string][]byte{"cond_test.go": []byte(text), "overlay.json": overlay} {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	binary := filepath.Join(dir, "cond.test.exe")
	args := []string{"test", "-c", "-o", binary, "-vet=off", "-race=" + strconv.FormatBool(race.Enabled), "-overlay", filepath.Join(dir, "overlay.json"), virtual}
	if out, err := exec.Command("go", args...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	if out, err := exec.Command(binary, "-test.v").CombinedOutput(); err != nil || !strings.Contains(string(out), "PASS: TestCondCopy") {
		t.Errorf("%v\n%s", err, out)
	}
}

// Each goroutine that a Broadcast wakes at once begins a wait of the other kind.
func TestOneBroadcastWakesNobodyTwice(t *testing.T) {
	setProcs(t, 4)
	const waiters = 200
	for round := range 10 {
		c, wakes := NewCond(new(sync.Mutex)), 0
		contexts := []context.Context{context.Background(), t.Context()}
		var wg sync.WaitGroup
		for i := range waiters {
			wg.Go(func() {
				guarded(c.L, func() {
					_ = c.WaitContext(contexts[i&round&1])
					wakes++
					_ = c.WaitContext(contexts[1-i&round&1])
					wakes += waiters
				})
			})
		}
		awaitWaiting(t, c, waiters)
		c.Broadcast()
		seen := 0
		eventually(t, "every waiter to wake", func() bool {
			guarded(c.L, func() { seen = wakes })
			return seen >= waiters
		})
		if seen != waiters {
			t.Fatalf("%d goroutines woke twice", seen/waiters)
		}
		awaitWaiting(t, c, waiters)
		c.Broadcast()
		wg.Wait()
	}
}

// Only a goroutine in a bubble may wake another there, and the runtime ends the program otherwise.
func TestBroadcastFromABubbleWakesWaitersOnBothSides(t *testing.T) {
	c, woken := NewCond(new(Mutex)), 0
	wait := func() { guarded(c.L, func() { c.Wait(); woken++ }) }
	var outside sync.WaitGroup
	outside.Go(wait)
	awaitWaiting(t, c, 1)
	synctest.Test(t, func(*testing.T) {
		var inside sync.WaitGroup
		inside.Go(wait)
		synctest.Wait()
		c.Broadcast()
		inside.Wait()
	})
	outside.Wait()
	if woken != 2 {
		t.Errorf("%d of 2 woke", woken)
	}
}

// A pooled object may reset its Cond as soon as Broadcast returns, while the waiters are still waking.
func TestCondMayBeOverwrittenAfterItsBroadcast(t *testing.T) {
	setProcs(t, 1) // so that no waiter runs between the Broadcast and the overwriting
	var mu Mutex
	c := NewCond(&mu)
	var wg sync.WaitGroup
	for _, ctx := range []context.Context{context.Background(), t.Context(), context.Background()} {
		wg.Go(func() {
			mu.Lock()
			if err := c.WaitContext(ctx); err != nil {
				t.Error(err)
			}
			mu.Unlock() // fatal unless the wait locked it again
		})
	}
	awaitWaiting(t, c, 3)
	guarded(&mu, func() {
		c.Broadcast()
		*c = Cond{L: &mu}
	})
	wg.Wait()
	if waitingOn(c) != 0 {
		t.Error("the old waiters left a mark on the new Cond")
	}
}
