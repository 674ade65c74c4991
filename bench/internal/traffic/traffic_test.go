package traffic

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/alicebob/miniredis/v2"
)

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func TestTallyKeepsSlowRequestsAndCountsOnlyTimelyAnswers(t *testing.T) {
	const s = time.Second
	all := tally{from: s, to: 3 * s}
	all.add(0, s/2) // within the warm-up
	all.add(s/2, 2*s)
	all.add(s, 2*s)
	all.add(2*s, 9*s) // answered after the end
	if got, want := all.outcome(), (Outcome{Rate: 1, P50: 3 * s / 2, P99: 7 * s, Longest: 7 * s}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestClosedLoopKeepsToItsConnections(t *testing.T) {
	var inside atomic.Int32
	url := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		defer inside.Add(-1)
		if inside.Add(1) > 3 {
			http.Error(w, "too many at once", http.StatusTooManyRequests)
		}
		time.Sleep(time.Millisecond)
	})
	if got, err := (Stream{URL: url, Connections: 3}).Run(t.Context(), 0, 200*time.Millisecond); err != nil || got.P50 < time.Millisecond {
		t.Errorf("got %+v, %v", got, err)
	}
}

// The one connection is slower than the rate, so requests queue in the generator.
func TestOpenLoopTimesARequestFromWhenItWasDue(t *testing.T) {
	const service, interval = 20 * time.Millisecond, time.Millisecond
	var served atomic.Int64
	url := serve(t, func(http.ResponseWriter, *http.Request) {
		served.Add(1)
		time.Sleep(service)
	})
	got, err := Stream{URL: url, Connections: 1, Rate: float64(time.Second / interval)}.Run(t.Context(), 0, 200*time.Millisecond)
	if least := time.Duration(served.Load()) * (service - interval); err != nil || got.Longest < least {
		t.Errorf("got %+v, %v; the last request waited %v or more", got, err, least)
	}
}

func TestRedisRequestIsOnePipeline(t *testing.T) {
	server := miniredis.RunT(t)
	_, err := Stream{URL: "redis://" + server.Addr(), Connections: 2}.Run(t.Context(), 0, 200*time.Millisecond)
	text, _ := server.Get("counter")
	if n, _ := strconv.Atoi(text); err != nil || n == 0 || n%pipelined != 0 {
		t.Errorf("the counter is %q, %v", text, err)
	}
}

func TestFailuresAndInterruptsEndTheRun(t *testing.T) {
	_, err := Stream{URL: serve(t, http.NotFound), Connections: 2}.Run(t.Context(), 0, time.Minute)
	if err == nil || !strings.Contains(err.Error(), "404") {
		t.Errorf("a missing page: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	_, err = Stream{URL: serve(t, func(http.ResponseWriter, *http.Request) { cancel() }), Connections: 2}.Run(ctx, 0, time.Minute)
	if !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupt: %v", err)
	}
}
