// Slowserver is an HTTP server with one hot lock, and its own load. docs/profiling.md
// uses it to go from a mutex profile to a fix, and docs/production.md to show metrics.
package main

import (
	"context"
	"expvar"
	"flag"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net"
	"net/http"
	_ "net/http/pprof"
	"runtime"
	"sync"
	"time"

	"github.com/gcrlock/gcrlock/gcr/gcrprom"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

const eventsPerRequest = 20_000

var requests = expvar.NewInt("requests")

type counters struct {
	mu     sync.Mutex
	counts map[int]int
}

func (c *counters) add(key int) {
	c.mu.Lock()
	c.counts[key]++
	c.mu.Unlock()
}

// ServeHTTP records a batch of events.
func (c *counters) ServeHTTP(http.ResponseWriter, *http.Request) {
	for range eventsPerRequest {
		c.add(rand.IntN(1024))
	}
	requests.Add(1)
}

func main() {
	clients := flag.Int("clients", 200, "goroutines of its own load")
	port := flag.String("port", "6060", "loopback port to listen on")
	span := flag.Duration("for", 30*time.Second, "how long to run")
	flag.Parse()

	c := &counters{counts: map[int]int{}}
	runtime.SetMutexProfileFraction(10)
	prometheus.MustRegister(gcrprom.NewCollector()) // it has something to show once the lock is gcr's
	http.Handle("GET /metrics", promhttp.Handler())
	http.Handle("/events", c)

	listener, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", *port))
	if err != nil {
		log.Fatal(err)
	}
	go func() { log.Fatal(http.Serve(listener, nil)) }()
	load("http://"+listener.Addr().String()+"/events", *clients, *span)
	fmt.Printf("%.0f requests a second\n", float64(requests.Value())/span.Seconds())
}

func load(url string, clients int, span time.Duration) {
	ctx, cancel := context.WithTimeout(context.Background(), span)
	defer cancel()
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: clients}}
	for range clients {
		go func() {
			for ctx.Err() == nil {
				response, err := client.Get(url)
				if err != nil {
					log.Fatal(err)
				}
				io.Copy(io.Discard, response.Body)
				response.Body.Close()
			}
		}()
	}
	<-ctx.Done()
}
