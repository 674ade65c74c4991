// Package observe is what gcrswap -observe adds to a program: names for its locks, and three pages on
// http.DefaultServeMux. It opens no port. gcrswap generates the call of Start, so that must stay as it is.
package observe

import (
	"cmp"
	"expvar"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strconv"

	"github.com/gcrlock/gcrlock/gcr"
	"github.com/gcrlock/gcrlock/gcr/gcrpprof"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
)

// Start must be called once, before main begins. It leaves out the pages that are in own, which the program serves itself.
func Start(calls []figures.Call, own []string) {
	figures.Declare(calls)
	expvar.Publish("gcrlock", expvar.Func(func() any {
		return slices.AppendSeq([]gcr.Stats{}, gcr.All())
	}))
	if gcrpprof.SetRate(-1) == 0 {
		gcrpprof.SetRate(gcrpprof.RecommendedRate)
	}
	if gcrpprof.SetHoldRate(-1) == 0 {
		gcrpprof.SetHoldRate(holdRate())
	}
	if dir := os.Getenv("GCRLOCK_PROFILES"); dir != "" {
		go keepSaving(dir)
	}
	for page, handler := range map[string]http.Handler{"/debug/pprof/holds": gcrpprof.HoldsHandler(), "/debug/pprof/restriction": gcrpprof.Handler()} {
		if !slices.Contains(own, page) {
			mount(http.DefaultServeMux, page, handler)
		}
	}
}

func holdRate() int {
	text := cmp.Or(os.Getenv("GCRLOCK_HOLD_RATE"), strconv.Itoa(gcrpprof.RecommendedRate))
	rate, err := strconv.Atoi(text)
	if err != nil || rate < 0 {
		fmt.Fprintf(os.Stderr, "gcr: GCRLOCK_HOLD_RATE=%q is not understood, and changes nothing; use 0 for no holds, 1 for all, or more for fewer\n", text)
		return gcrpprof.RecommendedRate
	}
	return rate
}

// mount registers a page as net/http/pprof does its own. That takes a method in the pattern, unless
// the program's go line is older than such patterns.
func mount(mux *http.ServeMux, page string, handler http.Handler) {
	pattern := "GET " + page
	mux.Handle(pattern, handler)
	if _, found := mux.Handler(&http.Request{Method: "GET", URL: &url.URL{Path: page}}); found != pattern {
		mux.Handle(page, handler)
	}
}
