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
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/gcrlock/gcrlock/gcr"
	"github.com/gcrlock/gcrlock/gcr/gcrpprof"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
)

// A Call is a line of the program that calls a swapped lock.
type Call struct {
	Package string // as in a stack trace: the import path, or "main"
	File    string // without its directory, which depends on how the program is built
	Line    int
	Lock    string // the name of the lock's declaration
}

// HasOwnHoldsPage is set before Start, if the program serves the hold profile itself.
var HasOwnHoldsPage bool

// Start must be called once, before main begins. It leaves the restriction profile's page to a program that
// has its own.
func Start(calls []Call, hasOwnPage bool) {
	figures.Declared = declaredBy(calls)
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
	if !hasOwnPage {
		mount(http.DefaultServeMux, "/debug/pprof/restriction", gcrpprof.Handler())
	}
	if !HasOwnHoldsPage {
		mount(http.DefaultServeMux, "/debug/pprof/holds", gcrpprof.HoldsHandler())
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

// declaredBy returns a function that finds the lock that is called at a site. It runs under a lock's
// guard, where the race detector must see no access to a map.
func declaredBy(calls []Call) func(figures.Site) string {
	calls = slices.SortedFunc(slices.Values(calls), func(a, b Call) int { return a.Line - b.Line })
	return func(site figures.Site) string {
		frame := site.Frame()
		function := strings.ReplaceAll(frame.Function, "%2e", ".") // the linker escapes the dots of "yaml.v3"
		first, _ := slices.BinarySearchFunc(calls, frame.Line, func(c Call, line int) int { return c.Line - line })
		for _, c := range calls[first:] {
			if c.Line != frame.Line {
				break
			}
			if c.File == path.Base(frame.File) && strings.HasPrefix(function, c.Package+".") {
				return c.Lock
			}
		}
		return ""
	}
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
