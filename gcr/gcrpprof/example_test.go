//go:build !gcrcheck

package gcrpprof_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/gcrlock/gcrlock/gcr/gcrpprof"
)

func ExampleHandler() {
	previous := gcrpprof.SetRate(gcrpprof.RecommendedRate)
	defer gcrpprof.SetRate(previous)

	mux := http.NewServeMux()
	mux.Handle("GET /debug/pprof/restriction", gcrpprof.Handler())

	response := httptest.NewRecorder()
	mux.ServeHTTP(response, httptest.NewRequest("GET", "/debug/pprof/restriction?debug=1", nil))
	title, _ := response.Body.ReadString('\n')
	fmt.Print(title)
	// Output: --- restriction:
}
