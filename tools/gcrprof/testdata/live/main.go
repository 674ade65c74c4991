// Live writes profiles of contended locks into the directory that it is given.
package main

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"runtime"
	"runtime/pprof"
	"sync"
	"time"

	"github.com/gcrlock/gcrlock/gcr"
	"github.com/gcrlock/gcrlock/gcr/gcrpprof"
)

func holdAndWait(lock, wait sync.Locker) {
	var wg sync.WaitGroup
	lock.Lock()
	for range 8 {
		wg.Go(func() {
			wait.Lock()
			defer wait.Unlock()
		})
	}
	time.Sleep(100 * time.Millisecond)
	lock.Unlock()
	wg.Wait()
}

func served(handler http.Handler) func(w io.Writer, debug int) error {
	return func(w io.Writer, debug int) error {
		response := httptest.NewRecorder()
		handler.ServeHTTP(response, httptest.NewRequest("GET", fmt.Sprint("/?debug=", debug), nil))
		_, err := response.Body.WriteTo(w)
		return err
	}
}

func main() {
	runtime.SetMutexProfileFraction(1)
	runtime.SetBlockProfileRate(1)
	gcrpprof.SetRate(1)
	gcrpprof.SetHoldRate(1)
	var plain sync.RWMutex
	var ours, off gcr.RWMutex
	wrapped := gcr.Wrap(new(sync.Mutex))
	wrapped.SetName("named")
	holdAndWait(&plain, plain.RLocker())
	holdAndWait(&ours, &ours)
	holdAndWait(wrapped, wrapped)
	holdAndWait(ours.RLocker(), &ours)
	const awkward = "off\n--- mutex:\xff"
	off.SetName(awkward)
	gcr.SetEnabledFor(awkward, false)
	holdAndWait(&off, &off)
	off.Lock()
	defer off.Unlock()
	time.Sleep(1100 * time.Millisecond)
	for name, write := range map[string]func(io.Writer, int) error{
		"mutex": pprof.Lookup("mutex").WriteTo, "block": pprof.Lookup("block").WriteTo,
		"restriction": served(gcrpprof.Handler()), "holds": served(gcrpprof.HoldsHandler()),
	} {
		for debug := range 2 {
			f, err := os.Create(fmt.Sprint(os.Args[1], "/", name, debug))
			if err != nil || write(f, debug) != nil || f.Close() != nil {
				log.Fatal("cannot write the ", name, " profile")
			}
		}
	}
}
