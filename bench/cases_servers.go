package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/gcrlock/gcrlock/bench/internal/traffic"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
	"golang.org/x/sync/errgroup"
)

// This file has the experiment on unmodified servers, which are loaded over loopback.

var serverApp = app{benchModule + "/apps/server", strings.Join([]string{
	"go.etcd.io/bbolt/...", "github.com/alicebob/miniredis/v2/...", levelDB.swap, lru.swap, "database/sql",
}, ",")}

// A server is one of serverApp's stores, and the connections of its closed loop.
type server struct {
	store       string
	connections int
}

var servers = []server{{"bbolt", 64}, {"miniredis", 100}, {"goleveldb", 64}, {"golang-lru", 64}, {"sql", 64}}

const (
	// An open loop sends openShare of what the plain build can serve, on up to openConnections.
	openShare, openConnections = 0.8, 500

	// lightRate is the light requests a second beside either loop. It gives a p99 in one run, and
	// adds little load.
	lightRate = 200
)

func serverCases(_ context.Context, s *session) (cases []comparison, err error) {
	if s.procs != nil || s.goroutines != nil {
		return nil, errors.New("servers takes neither -procs nor -goroutines; to limit the Ps, set GOMAXPROCS in the environment")
	}
	for _, srv := range servers {
		closed := traffic.Stream{Connections: srv.connections}
		cases = append(cases, s.compareServers(srv, &closed, "closed"))

		// The machine's speed drifts, so each round of the open loop measures the capacity afresh.
		open := traffic.Stream{Connections: openConnections}
		c := s.compareServers(srv, &open, "open")
		c.prepare = func(ctx context.Context) error {
			m, err := s.loadServer(ctx, srv, plain, closed, s.runTime/2)
			open.Rate = max(openShare*m[workload.Throughput], 1)
			return err
		}
		cases = append(cases, c)
	}
	return cases, nil
}

func (s *session) compareServers(srv server, heavy *traffic.Stream, loop string) comparison {
	return compareBuilds(func(ctx context.Context, how string) (workload.Metrics, error) {
		return s.loadServer(ctx, srv, how, *heavy, s.runTime)
	}, param("server", srv.store), param("loop", loop))
}

// loadServer starts one build of srv, and sends it heavy requests and light ones at the same time.
func (s *session) loadServer(ctx context.Context, srv server, how string, heavy traffic.Stream, span time.Duration) (workload.Metrics, error) {
	program, err := s.buildApp(ctx, serverApp, how)
	if err != nil {
		return nil, err
	}
	var h, l traffic.Outcome
	err = withServer(ctx, program, srv.store, func(heavyURL, lightURL string) error {
		heavy.URL = heavyURL
		light := traffic.Stream{URL: lightURL, Connections: openConnections, Rate: lightRate}
		group, ctx := errgroup.WithContext(ctx)
		group.Go(func() (err error) {
			h, err = heavy.Run(ctx, span/3, span)
			return err
		})
		group.Go(func() (err error) {
			l, err = light.Run(ctx, span/3, span)
			return err
		})
		return group.Wait()
	})
	if err == nil && h.Rate == 0 {
		err = fmt.Errorf("%s answered no request in %v; raise -time", srv.store, span)
	}
	return workload.Metrics{
		workload.Throughput: h.Rate, workload.Median: float64(h.P50), workload.P99: float64(h.P99), workload.LongestWait: float64(h.Longest),
		workload.LightMedian: float64(l.P50), workload.LightP99: float64(l.P99),
	}, err
}

// withServer runs program on a fresh store for as long as use takes.
func withServer(ctx context.Context, program, store string, use func(heavyURL, lightURL string) error) error {
	dir, err := os.MkdirTemp("", "gcr-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, "-store="+store, "-dir="+dir)
	cmd.Stderr = &stderr
	// The server ends when this pipe closes, so it cannot outlive a bench that is killed.
	if _, err := cmd.StdinPipe(); err != nil {
		return err
	}
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	var heavyURL, lightURL string
	_, err = fmt.Fscanln(bufio.NewReader(stdout), &heavyURL, &lightURL)
	if err == nil {
		err = use(heavyURL, lightURL)
	}
	_ = cmd.Process.Kill() // it fails only if the server has ended already
	_ = cmd.Wait()
	if err != nil && stderr.Len() > 0 {
		return fmt.Errorf("%w; the server said: %s", err, bytes.TrimSpace(stderr.Bytes()))
	}
	return err
}
