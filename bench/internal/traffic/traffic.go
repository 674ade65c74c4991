// Package traffic loads a server on loopback, and measures its rate and its latencies.
package traffic

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"

	vegeta "github.com/tsenart/vegeta/v12/lib"
)

// A Stream is the requests to one URL. An http URL gets a GET, and a redis URL a pipeline of INCR.
type Stream struct {
	URL string

	// Connections is how many requests may be under way at once.
	Connections int

	// Rate is the requests a second of an open loop, which sends each when it is due, answered or
	// not. If it is 0 the loop is closed: each connection sends its next request on an answer.
	Rate float64
}

// An Outcome describes the requests of the measured time.
type Outcome struct {
	Rate              float64 // answers a second
	P50, P99, Longest time.Duration
}

// timeout is far above any latency of a server that works.
const timeout = 30 * time.Second

// Run sends s for warmup and then for span, and waits for the answers. Any failed request is an error.
func (s Stream) Run(ctx context.Context, warmup, span time.Duration) (Outcome, error) {
	transport := &http.Transport{MaxIdleConnsPerHost: s.Connections}
	defer transport.CloseIdleConnections()
	redis := newRedisTransport(s.URL, s.Connections)
	defer redis.Close()
	transport.RegisterProtocol("redis", redis)

	// A pacer with no interval sends as fast as its workers can.
	pacer, workers := vegeta.ConstantPacer{Freq: 1}, s.Connections
	if s.Rate > 0 {
		pacer.Per, workers = time.Duration(float64(time.Second)/s.Rate), 1
	}
	attacker := vegeta.NewAttacker(
		vegeta.Client(&http.Client{Transport: transport, Timeout: timeout}),
		vegeta.Workers(uint64(workers)), vegeta.MaxWorkers(uint64(s.Connections)),
	)
	defer context.AfterFunc(ctx, func() { attacker.Stop() })()

	t, failure := tally{from: warmup, to: warmup + span}, ""
	start := time.Now()
	for r := range attacker.Attack(vegeta.NewStaticTargeter(vegeta.Target{Method: http.MethodGet, URL: s.URL}), pacer, t.to, "") {
		due := r.Timestamp.Sub(start)
		if s.Rate > 0 {
			// A request that was sent late has waited too, for a connection or for a CPU.
			due = min(due, time.Duration(r.Seq+1)*pacer.Per)
		}
		t.add(due, r.End().Sub(start))
		if r.Error != "" && failure == "" {
			failure = r.Error
			attacker.Stop()
		}
	}
	switch {
	case ctx.Err() != nil:
		return Outcome{}, ctx.Err()
	case failure != "":
		return Outcome{}, fmt.Errorf("a request to %s failed: %s", s.URL, failure)
	}
	return t.outcome(), nil
}

// A tally collects requests. Its times count from the start of the warm-up.
type tally struct {
	from, to  time.Duration // the measured time
	answers   int           // that came within it
	latencies []time.Duration
}

// add keeps the latency of every request that was under way in the measured time. Keeping only
// those that ended within it would leave out the slowest.
func (t *tally) add(due, answered time.Duration) {
	if answered < t.from {
		return
	}
	t.latencies = append(t.latencies, answered-due)
	if answered < t.to {
		t.answers++
	}
}

func (t *tally) outcome() Outcome {
	n := len(t.latencies)
	if n == 0 {
		return Outcome{}
	}
	slices.Sort(t.latencies)
	return Outcome{float64(t.answers) / (t.to - t.from).Seconds(), t.latencies[n/2], t.latencies[n*99/100], t.latencies[n-1]}
}
