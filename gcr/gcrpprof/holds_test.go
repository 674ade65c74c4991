//go:build !gcrcheck

package gcrpprof

import (
	"bytes"
	"context"
	"fmt"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/gcrlock/gcrlock/gcr"
	"github.com/google/pprof/profile"
)

func followAt(t *testing.T, rate int) {
	previous := SetHoldRate(rate)
	t.Cleanup(func() { SetHoldRate(previous) })
}

type tryLock interface {
	lock
	TryLock() bool
}

// eachKind runs test on each kind of lock, switched on and off. The lock has a name of its own.
func eachKind(t *testing.T, test func(t *testing.T, l tryLock, name string)) {
	for _, on := range []bool{true, false} {
		for kind, l := range map[string]tryLock{"Mutex": new(gcr.Mutex), "RWMutex": new(gcr.RWMutex), "Wrap": gcr.Wrap(new(sync.Mutex))} {
			t.Run(fmt.Sprint(kind, "/on=", on), func(t *testing.T) {
				name := fmt.Sprint("held ", names.Add(1))
				l.SetName(name)
				gcr.SetEnabledFor(name, on)
				defer gcr.SetEnabledFor(name, true)
				test(t, l, name)
			})
		}
	}
}

// A held is the holds of one function.
type held struct {
	count int64
	total time.Duration
}

// holdsOf reads the profile, and sums the named lock's samples by the function that called the lock.
func holdsOf(t *testing.T, name string) map[string]held {
	var buf bytes.Buffer
	if err := WriteHolds(&buf); err != nil {
		t.Fatal(err)
	}
	p, err := profile.Parse(&buf)
	if err != nil {
		t.Fatal(err)
	}
	sums := map[string]held{}
	for _, s := range p.Sample {
		if strings.Join(s.Label["lock"], "") == name {
			function := s.Location[1].Line[0].Function.Name
			function = strings.Join(s.Label["mode"], "") + function[strings.LastIndexByte(function, '.')+1:]
			sums[function] = held{sums[function].count + s.Value[0], sums[function].total + time.Duration(s.Value[1])}
		}
	}
	return sums
}

// work is a critical section that times itself.
func (h *held) work(d time.Duration) {
	start := time.Now()
	for time.Since(start) < d {
	}
	h.count, h.total = h.count+1, h.total+time.Since(start)
}

func briefly(l sync.Locker, h *held) { l.Lock(); h.work(5 * time.Microsecond); l.Unlock() }
func seldom(l sync.Locker, h *held)  { l.Lock(); h.work(5 * time.Millisecond); l.Unlock() }

func asleep(l sync.Locker, h *held) {
	l.Lock()
	defer l.Unlock()
	start := time.Now()
	time.Sleep(time.Millisecond)
	h.count, h.total = h.count+1, h.total+time.Since(start)
}

func byTry(l tryLock) {
	if l.TryLock() {
		l.Unlock()
	}
}

func forAnother(l sync.Locker, unlocker chan<- struct{}) { l.Lock(); unlocker <- struct{}{} }

func TestEveryHoldCountsOnceAtARateOfOne(t *testing.T) {
	followAt(t, 1)
	eachKind(t, func(t *testing.T, l tryLock, name string) {
		var brief, sleepy held
		var wg sync.WaitGroup
		unlocker := make(chan struct{})
		for range 100 {
			byTry(l)
		}
		for range 8 {
			wg.Go(func() {
				for range 200 {
					briefly(l, &brief)
				}
				asleep(l, &sleepy)
			})
			wg.Go(func() { forAnother(l, unlocker) })
			wg.Go(func() { <-unlocker; l.Unlock() })
		}
		wg.Wait()
		got := holdsOf(t, name)
		if len(got) != 4 || got["briefly"].count != 1600 || got["asleep"].count != 8 || got["byTry"].count != 100 || got["forAnother"].count != 8 {
			t.Errorf("the profile has %v", got)
		}
		if got["asleep"].total < sleepy.total*9/10 {
			t.Errorf("the profile has %v of sleep, and the program %v", got["asleep"].total, sleepy.total)
		}
	})
}

// A busy machine stops threads in the middle of holds, which makes a sample noisy. So one run in several must agree.
func TestSampledTotalsAreTrue(t *testing.T) {
	if testing.Short() {
		t.Skip("runs for seconds")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	followAt(t, RecommendedRate)
	eachKind(t, func(t *testing.T, l tryLock, name string) {
		var problems []string
		for range 10 {
			before, truth := holdsOf(t, name), runMixture(l)
			problems = nil
			for function, got := range holdsOf(t, name) {
				if want := truth[function]; want != nil && (got.total-before[function].total-want.total).Abs() > want.total/5 {
					problems = append(problems, fmt.Sprintf("%s has %v, and took %v", function, got.total-before[function].total, want.total))
				}
				delete(truth, function)
			}
			if len(problems)+len(truth) == 0 {
				return
			}
		}
		t.Error("a site is missing, or", problems)
	})
}

func runMixture(l sync.Locker) map[string]*held {
	truth := map[string]*held{"briefly": {}, "seldom": {}, "asleep": {}}
	var calls atomic.Int64
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for n := calls.Add(1); n < 60_000; n = calls.Add(1) {
				switch n % 5000 {
				case 0:
					seldom(l, truth["seldom"])
				case 2500:
					asleep(l, truth["asleep"])
				default:
					briefly(l, truth["briefly"])
				}
			}
		})
	}
	wg.Wait()
	return truth
}

func slowReader(rw *gcr.RWMutex, wg *sync.WaitGroup) {
	rw.RLock()
	defer rw.RUnlock()
	wg.Go(func() { briefly(rw, new(held)) })
	for rw.Stats().Waiting == 0 {
		runtime.Gosched()
	}
	time.Sleep(5 * time.Millisecond)
}

func TestReadThatKeptAWriterWaitingIsShown(t *testing.T) {
	followAt(t, RecommendedRate)
	var rw gcr.RWMutex
	var wg sync.WaitGroup
	name := fmt.Sprint("read ", names.Add(1))
	rw.SetName(name)
	briefly(rw.RLocker(), new(held))
	slowReader(&rw, &wg)
	wg.Wait()
	if got := holdsOf(t, name); got["readslowReader"].count != 1 || got["readslowReader"].total < 5*time.Millisecond || got["readbriefly"].count != 0 {
		t.Errorf("the profile has %v", got)
	}
}

// forgetToUnlock returns the line of its Lock.
func forgetToUnlock(l sync.Locker) string {
	l.Lock()
	_, file, line, _ := runtime.Caller(0)
	return fmt.Sprint(file, ":", line-1)
}

func TestStuckLockNamesItsHolder(t *testing.T) {
	eachKind(t, func(t *testing.T, l tryLock, name string) {
		briefly(l, new(held))
		followAt(t, 1) // although the lock is in use already
		start := time.Now()
		want := forgetToUnlock(l)
		for range 3 { // nobody waits, so only the hold keeps the lock's record
			runtime.GC()
			time.Sleep(2 * time.Millisecond)
		}
		listed := gcr.Stats{}
		for s := range gcr.All() {
			if s.Name == name {
				listed = s
			}
		}
		for _, s := range []gcr.Stats{l.Stats(), listed} {
			if s.Holder != want || s.HeldFor < 5*time.Millisecond || s.HeldFor > time.Since(start) {
				t.Errorf("held by %s for %v; want %s", s.Holder, s.HeldFor, want)
			}
		}
		l.Unlock()
		if s := l.Stats(); s.Holder != "" || s.HeldFor != 0 {
			t.Errorf("a free lock is held by %s for %v", s.Holder, s.HeldFor)
		}
	})
}

func TestLocksThatCarryTheirNamesNumberAreCovered(t *testing.T) {
	name, locks := fmt.Sprint("shard ", names.Add(1)), make([]gcr.Mutex, 2000)
	followAt(t, 1)
	for i := range locks {
		locks[i].SetName(name)
		briefly(&locks[i], new(held))
	}
	if got := holdsOf(t, name)["briefly"].count; got != int64(len(locks)) {
		t.Errorf("%d holds", got)
	}
}

func TestUnnamedLockIsCoveredOnceItHasBeenWaitedFor(t *testing.T) {
	followAt(t, 1)
	var m gcr.Mutex
	before := holdsOf(t, "")["byTry"].count
	byTry(&m)
	m.Lock()
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	_ = m.LockContext(ctx)
	m.Unlock()
	if want := forgetToUnlock(&m); m.Stats().Holder != want || holdsOf(t, "")["byTry"].count != before {
		t.Errorf("%+v", m.Stats())
	}
	m.Unlock()
	if m != (gcr.Mutex{}) {
		t.Error("a lock that has been followed does not equal a new one")
	}
}

func TestHoldsAreNotFollowedByDefault(t *testing.T) {
	eachKind(t, func(t *testing.T, l tryLock, name string) {
		asleep(l, new(held))
		forgetToUnlock(l)
		if got := holdsOf(t, name); SetHoldRate(-1) != 0 || len(got) != 0 || l.Stats().Holder != "" {
			t.Errorf("the rate is %d, and the profile has %v", SetHoldRate(-1), got)
		}
	})
}

func TestHoldsHandler(t *testing.T) {
	followAt(t, 1)
	sampleAt(t, 1)
	var m gcr.Mutex
	contend(&m)
	m.SetName("bad \xff")
	briefly(&m, new(held))
	response := httptest.NewRecorder()
	HoldsHandler().ServeHTTP(response, httptest.NewRequest("GET", "/", nil))
	p, err := profile.Parse(response.Body)
	if err != nil || p.DefaultSampleType != "held" || p.DurationNanos <= 0 || fmt.Sprint(p.SampleType[0].Type, " ", p.SampleType[1].Unit) != "holds nanoseconds" {
		t.Fatalf("%v\n%v", err, p)
	}
	if !utf8.ValidString(p.String()) || holdsOf(t, `bad \xff`)["briefly"].count == 0 {
		t.Error("a name that is not UTF-8 has not been spelled out")
	}
	response = httptest.NewRecorder()
	HoldsHandler().ServeHTTP(response, httptest.NewRequest("GET", "/?debug=1", nil))
	if text := response.Body.String(); !strings.HasPrefix(text, "--- holds:\nformat=1\n") || !strings.Contains(text, `"up_to":"`) {
		t.Errorf("the text is\n%s", text)
	}
}

func TestNoHoldIsLostToContentionOrToACancelledWriter(t *testing.T) {
	followAt(t, 1)
	eachKind(t, func(t *testing.T, l tryLock, name string) {
		const each = 20_000
		if rw, ok := l.(*gcr.RWMutex); ok {
			ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
			defer cancel()
			rw.RLock()
			_ = rw.LockContext(ctx)
			rw.RUnlock()
		}
		var wg sync.WaitGroup
		for range 2 {
			wg.Go(func() {
				for range each {
					emptily(l)
				}
			})
		}
		wg.Wait()
		if got := holdsOf(t, name)["emptily"].count; got != 2*each {
			t.Errorf("%d holds of %d", got, 2*each)
		}
	})
}

func emptily(l sync.Locker) { l.Lock(); defer l.Unlock() }

func TestLockThatWasCollectedWhileHeldIsNoLongerAHolder(t *testing.T) {
	followAt(t, 1)
	name, live, dead := fmt.Sprint("abandoned ", names.Add(1)), new(gcr.RWMutex), new(gcr.RWMutex)
	live.SetName(name)
	dead.SetName(name)
	forgetToUnlock(dead)
	for start := time.Now(); live.Stats().Holder != ""; time.Sleep(time.Millisecond) {
		runtime.GC()
		if time.Since(start) > time.Minute {
			t.Fatal("it still is")
		}
	}
}
