package gcrprom_test

import (
	"context"
	"fmt"
	"maps"
	"net/http/httptest"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr"
	"github.com/gcrlock/gcrlock/gcr/gcrprom"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/prometheus/client_golang/prometheus/testutil"
)

// A scraper reads one collector as Prometheus would.
type scraper struct {
	*testing.T
	registry *prometheus.Registry
}

func newScraper(t *testing.T) scraper {
	s := scraper{t, prometheus.NewPedanticRegistry()}
	s.registry.MustRegister(gcrprom.NewCollector())
	return s
}

// scrape returns the value of each series, by its text.
func (s scraper) scrape() map[string]float64 {
	page := httptest.NewRecorder()
	promhttp.HandlerFor(s.registry, promhttp.HandlerOpts{}).ServeHTTP(page, httptest.NewRequest("GET", "/metrics", nil))
	series := map[string]float64{}
	for line := range strings.Lines(page.Body.String()) {
		if line[0] == '#' {
			continue
		}
		space := strings.LastIndexByte(line, ' ')
		value, err := strconv.ParseFloat(strings.TrimSpace(line[space+1:]), 64)
		if err != nil || page.Code != 200 {
			s.Fatalf("status %d, and the line %q", page.Code, line)
		}
		series[line[:space]] = value
	}
	return series
}

func (s scraper) await(series string, want float64) {
	s.Helper()
	for start := time.Now(); s.scrape()[series] != want; time.Sleep(time.Millisecond) {
		runtime.GC()
		if time.Since(start) > time.Minute {
			s.Fatalf("%s is %v, want %v", series, s.scrape()[series], want)
		}
	}
}

// fresh returns a name that no earlier test or run has used, since totals last as long as the process.
func fresh(name string) string { return fmt.Sprint(name, names.Add(1)) }

var names atomic.Int64

// waitOnce makes one call of waiter wait for holder. waiting says how many calls are waiting.
func waitOnce(holder, waiter sync.Locker, waiting func() int) {
	var wg sync.WaitGroup
	holder.Lock()
	wg.Go(func() {
		waiter.Lock()
		defer waiter.Unlock()
	})
	for waiting() == 0 {
		runtime.Gosched()
	}
	holder.Unlock()
	wg.Wait()
}

func contend(name string) *gcr.Mutex {
	m := &new(struct {
		gcr.Mutex
		_ *int // so that it shares its allocation with nothing else
	}).Mutex
	m.SetName(name)
	waitOnce(m, m, func() int { return m.Stats().Waiting })
	return m
}

func count(name, mode string) string {
	return fmt.Sprintf(`gcr_lock_wait_seconds_count{lock=%q,mode=%q,site=""}`, name, mode)
}

func TestLocksThatShareANameAreSummedAndPassTheLinter(t *testing.T) {
	s, name := newScraper(t), fresh("orders")
	a, b, rw := contend(name), contend(name), new(gcr.RWMutex)
	rw.SetName(name)
	waitOnce(rw, rw.RLocker(), func() int { return rw.Stats().ReadWaiting })
	gcr.SetEnabledFor(name, false)
	defer gcr.SetEnabledFor(name, true)
	got := s.scrape()
	for series, want := range map[string]float64{
		count(name, "exclusive"):                                    2,
		count(name, "shared"):                                       1,
		`gcr_locks{lock="` + name + `",site=""}`:                    3,
		`gcr_locks_disabled{lock="` + name + `",site=""}`:           3,
		strings.Replace(count(name, "shared"), "_count", "_sum", 1): rw.Stats().ReadTotalWait.Seconds(),
	} {
		if got[series] != want {
			t.Errorf("%s is %v, want %v", series, got[series], want)
		}
	}
	if problems, err := testutil.GatherAndLint(s.registry); err != nil || len(problems) > 0 {
		t.Errorf("the linter says %v, %v", problems, err)
	}
	runtime.KeepAlive(a)
	runtime.KeepAlive(b)
}

func TestCountersNeverFallAndMissNoLockThatCameAndWent(t *testing.T) {
	s, name := newScraper(t), fresh("conn")
	const locks = 3000
	var done atomic.Bool
	go func() {
		defer done.Store(true)
		for i := range locks {
			contend(name)
			if i%100 == 0 {
				runtime.GC()
			}
		}
	}()
	for before := s.scrape(); !done.Load(); {
		now := s.scrape()
		for series, value := range before {
			isCounter := strings.HasPrefix(series, "gcr_lock_wait_seconds") || strings.HasPrefix(series, "gcr_lock_long")
			if isCounter && now[series] < value {
				t.Fatalf("%s fell from %v to %v", series, value, now[series])
			}
		}
		before = now
	}
	s.await(`gcr_locks{lock="`+name+`",site=""}`, 0)
	s.await(count(name, "exclusive"), locks)
}

func TestUnnamedLockIsKnownByItsSiteAfterItHasGoneIdle(t *testing.T) {
	s, m := newScraper(t), new(gcr.Mutex)
	var site string
	var before float64
	waitOnce(m, m, func() int {
		for stats := range gcr.All() {
			if stats.Name == "" && stats.Waiting > 0 {
				site = fmt.Sprintf(`gcr_lock_wait_seconds_count{lock="",mode="exclusive",site=%q}`, stats.Site)
				before = s.scrape()[site]
				return stats.Waiting
			}
		}
		return 0
	})
	for range 10 { // which takes its figures away
		runtime.GC()
		time.Sleep(time.Millisecond)
	}
	s.await(site, before+1)
	runtime.KeepAlive(m)
}

func TestWaitsStayWithTheNameThatTheyHappenedUnder(t *testing.T) {
	s, first, second := newScraper(t), fresh("first"), fresh("second")
	m := contend(first)
	for range 10 {
		m.SetName(second)
		s.scrape()
		m.SetName(first)
	}
	m.SetName(second)
	waitOnce(m, m, func() int { return m.Stats().Waiting })
	if got := s.scrape(); got[count(first, "exclusive")] != 1 || got[count(second, "exclusive")] != 1 || m.Stats().Contended != 2 {
		t.Errorf("%v and %v waits, and %+v", got[count(first, "exclusive")], got[count(second, "exclusive")], m.Stats())
	}
}

func TestAnyNameStaysText(t *testing.T) {
	s := newScraper(t)
	for name, label := range map[string]string{
		"\"} 1\nforged{a=\"": `\"} 1\nforged{a=\"`, "\xff\xfe": `\\xff\\xfe`, "заказы \x00": "заказы \x00", "other": "other",
	} {
		suffix := fresh("")
		m := contend(name + suffix)
		if series := `gcr_locks{lock="` + label + suffix + `",site=""}`; s.scrape()[series] != 1 {
			t.Errorf("no series %s", series)
		}
		runtime.KeepAlive(m)
	}
}

func TestStuckLockShowsInTheGauges(t *testing.T) {
	s, name := newScraper(t), fresh("stuck")
	var m gcr.Mutex
	var wg sync.WaitGroup
	m.SetName(name)
	m.Lock()
	ctx, cancel := context.WithCancel(t.Context())
	wg.Go(func() { _ = m.LockContext(ctx) })
	labels := fmt.Sprintf(`{lock=%q,mode="exclusive",site=""}`, name)
	s.await("gcr_lock_waiting_goroutines"+labels, 1)
	time.Sleep(10 * time.Millisecond)
	if oldest := s.scrape()["gcr_lock_oldest_wait_seconds"+labels]; oldest < 0.01 {
		t.Errorf("the oldest wait is %v", oldest)
	}
	cancel()
	wg.Wait()
	gcr.SetEnabled(false)
	defer gcr.SetEnabled(true)
	if got := s.scrape(); got["gcr_lock_oldest_wait_seconds"+labels] != 0 || got["gcr_lock_cancelled_waits_total"+labels] != 1 || got["gcr_all_locks_disabled"] != 1 {
		t.Errorf("after the wait has been cancelled: %v", got)
	}
}

// It comes last, because it uses up the room of any collector in this process.
func TestSeriesAreCappedAndIdleNamesCrowdOutNoHotOne(t *testing.T) {
	s := newScraper(t)
	idle := make([]gcr.Mutex, 1000)
	for i := range idle {
		idle[i].SetName(fresh("a"))
	}
	s.scrape()
	hot := fresh("z")
	contend(hot)
	s.await(count(hot, "exclusive"), 1)

	total := func() (waits float64, groups int) {
		for series, value := range maps.All(s.scrape()) {
			if strings.HasPrefix(series, "gcr_lock_wait_seconds_count") && strings.Contains(series, "exclusive") {
				waits, groups = waits+value, groups+1
			}
		}
		return waits, groups
	}
	before, _ := total()
	var kept []*gcr.Mutex
	for range 500 {
		kept = append(kept, contend(fresh("user")))
	}
	if after, groups := total(); after != before+500 || groups != 201 {
		t.Errorf("%v more waits in %d groups, want 500 in 201", after-before, groups)
	}
	runtime.KeepAlive(idle)
	runtime.KeepAlive(kept)
}
