// Lru measures hashicorp/golang-lru, called directly or behind an HTTP server whose
// load comes over loopback from a second process.
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strconv"
	"time"

	"github.com/gcrlock/gcrlock/bench/apps/internal/drive"
	lru "github.com/hashicorp/golang-lru/v2"
)

// Four lookups in five hit.
const capacity, keyRange = 8192, 10_240

func main() {
	mode := flag.String("mode", "direct", "direct, http, or client, which http starts")
	port := flag.Int("port", 0, "the server's loopback port, for client")
	flag.Parse()
	cache, err := lru.New[uint64, uint64](capacity)
	drive.Check(err)
	lookUp := func(random uint64) {
		if _, ok := cache.Get(random % keyRange); !ok {
			cache.Add(random%keyRange, random)
		}
	}
	switch *mode {
	case "direct":
		drive.Run(false, lookUp)
	case "http":
		serve(lookUp)
	case "client":
		load(*port)
	default:
		log.Fatalf("unknown mode %q", *mode)
	}
}

// serve answers requests until the client that it starts has finished.
func serve(lookUp func(uint64)) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	drive.Check(err)
	go http.Serve(listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		key, _ := strconv.ParseUint(r.URL.Path[1:], 10, 64)
		lookUp(key)
		io.WriteString(w, "ok")
	}))
	port := listener.Addr().(*net.TCPAddr).Port
	client := exec.Command(os.Args[0], append(os.Args[1:], "-mode=client", fmt.Sprint("-port=", port))...)
	client.Stdout, client.Stderr = os.Stdout, os.Stderr
	drive.Check(client.Run())
}

// load keeps one request in flight for each goroutine.
func load(port int) {
	client := &http.Client{Timeout: 30 * time.Second, Transport: &http.Transport{MaxIdleConnsPerHost: *drive.Goroutines, MaxIdleConns: *drive.Goroutines}}
	drive.Run(true, func(random uint64) {
		response, err := client.Get(fmt.Sprintf("http://127.0.0.1:%d/%d", port, random))
		drive.Check(err)
		io.Copy(io.Discard, response.Body)
		response.Body.Close()
	})
}
