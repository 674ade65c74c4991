package gcrpprof

import (
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/gcrlock/gcrlock/gcr/internal/figures"
)

// Handler returns a handler that serves the restriction profile as net/http/pprof serves others:
// everything so far, or with ?seconds=N what is added in the next N seconds, or with
// ?debug=1 as text. Mount it with the method, or its pattern conflicts with theirs:
//
//	http.Handle("GET /debug/pprof/restriction", gcrpprof.Handler())
func Handler() http.Handler { return http.HandlerFunc(restriction.serve) }

// HoldsHandler is [Handler] for the hold profile:
//
//	http.Handle("GET /debug/pprof/holds", gcrpprof.HoldsHandler())
func HoldsHandler() http.Handler { return http.HandlerFunc(holds.serve) }

func (f *format) serve(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	debug, debugErr := number(r, "debug")
	seconds, secondsErr := number(r, "seconds")
	switch {
	case debugErr != nil:
		refuse(w, http.StatusBadRequest, `"debug" must be a whole number`)
	case secondsErr != nil || seconds == 0 && r.FormValue("seconds") != "":
		refuse(w, http.StatusBadRequest, `"seconds" must be a positive whole number`)
	case debug != 0 && seconds != 0:
		refuse(w, http.StatusBadRequest, `"seconds" and "debug" cannot be combined`)
	case debug != 0:
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_ = f.writeText(w) // only a client that has left can make a write fail
	case seconds != 0:
		f.serveDelta(w, r, time.Duration(seconds)*time.Second)
	default:
		offerDownload(w, f.name)
		_ = f.write(w)
	}
}

func (f *format) serveDelta(w http.ResponseWriter, r *http.Request, span time.Duration) {
	if server, ok := r.Context().Value(http.ServerContextKey).(*http.Server); ok && server.WriteTimeout > 0 {
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(span + server.WriteTimeout))
	}
	start, before := time.Now(), f.samples.Snapshot()
	select {
	case <-r.Context().Done():
		refuse(w, http.StatusRequestTimeout, r.Context().Err().Error())
	case <-time.After(span):
		offerDownload(w, f.name+"-delta")
		_ = f.writeProto(w, subtract(f.samples.Snapshot(), before), start, time.Since(start))
	}
}

// subtract returns what after adds to before.
func subtract(after, before []figures.Entry) []figures.Entry {
	earlier := map[figures.Key]figures.Values{}
	for _, r := range before {
		earlier[r.Key] = r.Values
	}
	for i := range after {
		for j, v := range earlier[after[i].Key] {
			after[i].Values[j] -= v
		}
	}
	return slices.DeleteFunc(after, func(r figures.Entry) bool { return r.Values == figures.Values{} })
}

// number returns the value of a parameter, or 0 if there is none.
func number(r *http.Request, name string) (uint64, error) {
	if r.FormValue(name) == "" {
		return 0, nil
	}
	return strconv.ParseUint(r.FormValue(name), 10, 31)
}

func offerDownload(w http.ResponseWriter, name string) {
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
}

// refuse sets the header that makes go tool pprof show the message.
func refuse(w http.ResponseWriter, status int, message string) {
	w.Header().Set("X-Go-Pprof", "1")
	http.Error(w, message, status)
}
