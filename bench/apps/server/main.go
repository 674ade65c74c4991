// Server puts a third-party store on loopback for "bench servers" to load. It imports nothing of
// gcrlock, so a plain build has none of it.
//
// It prints two URLs on one line: that of a request which works the store's locks hard, and that
// of a light request which takes none of them. It ends when its standard input is closed.
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	_ "net/http/pprof" // to find out why a build is slow
	"os"
	"runtime"

	"github.com/gcrlock/gcrlock/bench/apps/internal/drive"
)

// A store opens a store in dir, and returns the URL of its heavy request. site is the URL of the
// HTTP server.
type store func(dir, site string) (url string)

var stores = map[string]store{
	"bbolt":      overHTTP(openBolt),
	"goleveldb":  overHTTP(openLevelDB),
	"golang-lru": overHTTP(openLRU),
	"sql":        overHTTP(openSQL),
	"miniredis":  startRedis,
}

func main() {
	name := flag.String("store", "", "bbolt, goleveldb, golang-lru, sql or miniredis")
	dir := flag.String("dir", "", "an empty directory for the store's files")
	fraction := flag.Int("mutexprofilefraction", 0, "sample one wait in `n` for /debug/pprof/mutex")
	flag.Parse()
	open, ok := stores[*name]
	if !ok || *dir == "" {
		log.Fatalf("need a -dir and a known -store, not %q and %q", *dir, *name)
	}
	runtime.SetMutexProfileFraction(*fraction)

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	drive.Check(err)
	site := "http://" + listener.Addr().String()
	http.HandleFunc("/light", func(w http.ResponseWriter, _ *http.Request) { io.WriteString(w, "ok") })
	heavy := open(*dir, site)
	go func() { drive.Check(http.Serve(listener, nil)) }()

	fmt.Println(heavy, site+"/light")
	_, err = io.Copy(io.Discard, os.Stdin)
	drive.Check(err)
}
