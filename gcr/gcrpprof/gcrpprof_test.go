//go:build !gcrcheck

package gcrpprof

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/gcrlock/gcrlock/gcr"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/google/pprof/profile"
)

type lock interface {
	sync.Locker
	Stats() gcr.Stats
	SetName(string)
}

var names atomic.Int64

func sampleAt(t *testing.T, rate int) {
	previous := SetRate(rate)
	t.Cleanup(func() { SetRate(previous) })
}

func waitAt(l sync.Locker) {
	l.Lock()
	runtime.Gosched()
	l.Unlock()
}

// contend gives l a new name, and queues goroutines behind a holder.
func contend(l lock) (name string) {
	name = fmt.Sprint("lock ", names.Add(1))
	l.SetName(name)
	var wg sync.WaitGroup
	l.Lock()
	for range 40 {
		wg.Go(func() { waitAt(l) })
	}
	for l.Stats().Passive < 30 {
		time.Sleep(time.Millisecond)
	}
	l.Unlock()
	wg.Wait()
	return name
}

// totals parses a profile and sums the samples of the named lock.
func totals(t *testing.T, r io.Reader, name string) (sum figures.Values, stack string) {
	p, err := profile.Parse(r)
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range p.Sample {
		if !s.HasLabel("lock", name) {
			continue
		}
		if len(s.Label["node"]) != 1 {
			t.Errorf("labels are %v", s.Label)
		}
		for i, v := range s.Value {
			sum[i] += v
		}
		stack = ""
		for _, location := range s.Location {
			stack += location.Line[0].Function.Name + " "
		}
	}
	return sum, stack
}

func written(t *testing.T) io.Reader {
	var buf bytes.Buffer
	if err := Write(&buf); err != nil {
		t.Fatal(err)
	}
	return &buf
}

func TestProfileAgreesWithStats(t *testing.T) {
	sampleAt(t, 1)
	for method, l := range map[string]lock{
		"(*Mutex).Lock": new(gcr.Mutex), "(*RWMutex).Lock": new(gcr.RWMutex), "(*Locker).Lock": gcr.Wrap(new(sync.Mutex)),
	} {
		name := contend(l)
		v, stack := totals(t, written(t), name)
		s := l.Stats()
		if v[figures.Passivations] != int64(s.Passivations) || v[figures.IdleAdmissions] != int64(s.IdleAdmissions) ||
			v[figures.TurnAdmissions] != int64(s.TurnAdmissions) || v[figures.PassiveNanos] < int64(s.LongestWait) {
			t.Errorf("%s: the profile has %v, and Stats %+v", method, v, s)
		}
		if want := "github.com/gcrlock/gcrlock/gcr." + method + " github.com/gcrlock/gcrlock/gcr/gcrpprof.waitAt "; !strings.HasPrefix(stack, want) {
			t.Errorf("the stack is %s, want %s first", stack, want)
		}
	}
}

func TestBlockedReadersAreSampled(t *testing.T) {
	sampleAt(t, 1)
	var rw gcr.RWMutex
	name := fmt.Sprint("readers ", names.Add(1))
	rw.SetName(name)
	rw.Lock()
	ctx, cancel := context.WithTimeout(t.Context(), 500*time.Millisecond)
	defer cancel()
	_ = rw.RLockContext(ctx)
	if v, stack := totals(t, written(t), name); v[figures.Passivations] != 1 || !strings.Contains(stack, "RLockContext") {
		t.Errorf("got %v at %s", v, stack)
	}
}

func TestOffByDefault(t *testing.T) {
	name := contend(new(gcr.Mutex))
	if v, _ := totals(t, written(t), name); SetRate(-1) != 0 || v != (figures.Values{}) {
		t.Errorf("the rate is %d, and the profile has %v", SetRate(-1), v)
	}
}

func TestDeadLocksAreNotKeptAlive(t *testing.T) {
	sampleAt(t, 1)
	rw := new(gcr.RWMutex)
	contend(rw)
	ref := weak.Make(rw)
	for tries := 0; ref.Value() != nil; tries++ {
		runtime.GC()
		if tries == 1000 {
			t.Fatal("the lock is still reachable")
		}
	}
}

func get(query string) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	Handler().ServeHTTP(response, httptest.NewRequest("GET", "/"+query, nil))
	return response
}

func TestHandler(t *testing.T) {
	sampleAt(t, 1)
	name := contend(new(gcr.Mutex))
	if v, _ := totals(t, get("").Body, name); v[figures.Passivations] == 0 {
		t.Error("the whole profile lacks the lock")
	}
	if text := get("?debug=1").Body.String(); !strings.Contains(text, `"lock":"`+name+`"`) || !strings.Contains(text, "gcrpprof.waitAt+0x") {
		t.Errorf("the text is\n%s", text)
	}
	for _, query := range []string{"?seconds=0", "?seconds=-1", "?seconds=soon", "?debug=yes", "?seconds=1&debug=1"} {
		if r := get(query); r.Code != http.StatusBadRequest || r.Header().Get("X-Go-Pprof") == "" {
			t.Errorf("%s: status %d", query, r.Code)
		}
	}
}

func TestSecondsGivesOnlyWhatIsNew(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		name := fmt.Sprint("delta ", names.Add(1))
		go func() {
			for _, n := range []int64{100, 7} {
				figures.Restriction.Add(&figures.Key{Lock: name}, figures.Values{figures.Passivations: n})
				time.Sleep(time.Second)
			}
		}()
		synctest.Wait()
		if v, _ := totals(t, get("?seconds=5").Body, name); v[figures.Passivations] != 7 {
			t.Errorf("got %v, want the 7 added meanwhile", v)
		}
	})
}
