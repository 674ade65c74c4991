package main

import (
	"bytes"
	"compress/gzip"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"runtime/pprof"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/gcr"
	"github.com/gcrlock/gcrlock/gcr/gcrpprof"
	"golang.org/x/text/encoding/unicode"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func sampleFile(name string) []byte { return must(os.ReadFile("testdata/" + name)) }

func save(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "profile")
	must(0, os.WriteFile(path, data, 0o666))
	return path
}

func gcrprof(args ...string) string {
	var out strings.Builder
	if err := run(args, &out, io.Discard); err != nil {
		return "error: " + err.Error()
	}
	return out.String()
}

func expect(t *testing.T, out string, want ...string) {
	t.Helper()
	for _, w := range want {
		if !strings.Contains(out, w) {
			t.Errorf("missing %q in\n%s", w, out)
		}
	}
}

func zipped(data []byte) []byte {
	var buf bytes.Buffer
	z := gzip.NewWriter(&buf)
	must(z.Write(data))
	must(0, z.Close())
	return buf.Bytes()
}

func stock(kind string, debug int) []byte {
	var buf bytes.Buffer
	must(0, pprof.Lookup(kind).WriteTo(&buf, debug))
	return buf.Bytes()
}

// The restriction-v1 files are as format 1 saved them, and must always open.
func TestSavedProfiles(t *testing.T) {
	site := "1. github.com/gcrlock/gcrlock/examples/slowserver/main.go:36\n   main.(*counters).add, "
	expect(t, gcrprof("testdata/mutex-sync.pb.gz"), site+"sync.Mutex: 40.2s", "13.4 goroutines", "Worth trying gcr.Mutex", "Inside the runtime")
	expect(t, gcrprof("testdata/mutex-sync.txt"), site+"sync.Mutex: 48.5s (100.0%) in 820980 contentions")
	expect(t, gcrprof("testdata/mutex-gcr.pb.gz"), site+"gcr.Mutex", "Already on gcr")
	expect(t, gcrprof("testdata/restriction-v1.pb.gz"), `Lock "counters"`, "is engaged: 90% of 36500 parks", "averages 1.3", "11.3ms each")
	expect(t, gcrprof("testdata/restriction-v1.txt"), `Lock "counters"`, "is engaged: 92% of 107600 parks", "1824 acquisitions")
}

func TestCompare(t *testing.T) {
	before, after := "testdata/mutex-sync.pb.gz", "testdata/mutex-gcr.pb.gz"
	expect(t, gcrprof(before, after), "sync.Mutex -> gcr.Mutex", "goroutines x time", "-work BEFORE,AFTER")
	expect(t, gcrprof("-work", "1000,100000", before, after), "per unit of work: 40.2ms -> 5.96ms (-85%)")
	expect(t, gcrprof("testdata/restriction-v1.txt", "testdata/restriction-v1.pb.gz"), "Delay per acquisition")
}

func TestFormsOfOneProfileAgree(t *testing.T) {
	for _, name := range []string{"mutex-sync.txt", "restriction-v1.txt"} {
		text := sampleFile(name)
		crlf := bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n"))
		for form, data := range map[string][]byte{
			"CRLF":     crlf,
			"BOM":      append([]byte("\ufeff"), text...),
			"UTF-16LE": must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(crlf)),
			"UTF-16BE": must(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().Bytes(text)),
			"gzip":     zipped(text),
			"spaces":   bytes.ReplaceAll(text, []byte("\t"), []byte("    ")),
		} {
			if got := gcrprof(save(t, data)); got != gcrprof("testdata/"+name) {
				t.Errorf("%s as %s gives\n%s", name, form, got)
			}
		}
	}
	if got := gcrprof(save(t, must(gunzip(sampleFile("mutex-sync.pb.gz"))))); got != gcrprof("testdata/mutex-sync.pb.gz") {
		t.Errorf("plain protobuf gives\n%s", got)
	}
}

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

func TestProfilesOfThisProcess(t *testing.T) {
	defer runtime.SetMutexProfileFraction(runtime.SetMutexProfileFraction(1))
	defer gcrpprof.SetRate(gcrpprof.SetRate(1))
	runtime.SetBlockProfileRate(1)
	defer runtime.SetBlockProfileRate(0)
	var plain sync.RWMutex
	var ours gcr.RWMutex
	wrapped := gcr.Wrap(new(sync.Mutex))
	holdAndWait(&plain, plain.RLocker())
	holdAndWait(&ours, &ours)
	holdAndWait(wrapped, wrapped)
	server := httptest.NewServer(gcrpprof.Handler())
	defer server.Close()
	for debug, query := range []string{"", "?debug=1"} {
		expect(t, gcrprof("-top", "99", save(t, stock("mutex", debug))),
			"holdAndWait, sync.RWMutex", "holdAndWait, gcr.RWMutex", "holdAndWait, gcr.Locker", "gcrprof_test.go:")
		expect(t, gcrprof(save(t, stock("block", debug))), "this is a block profile")
		expect(t, gcrprof(server.URL+query), "Unnamed lock at ", "gcrprof_test.go:")
	}
}

func TestStandardLibraryLocksAreNotOffered(t *testing.T) {
	for _, stack := range [][]frame{
		{{function: "sync.(*Mutex).Unlock"}, {function: "log.(*Logger).output"}, {function: "main.f"}},
		{{function: "sync.(*Mutex).Unlock"}, {function: "sync.(*Once).doSlow"}, {function: "main.f"}},
	} {
		if s := siteOf(stack); s.kind != libraryLock {
			t.Errorf("%v is a %s", stack, s.kind)
		}
	}
}

func TestBadInputNamesItsCause(t *testing.T) {
	var cpu bytes.Buffer
	must(0, pprof.StartCPUProfile(&cpu))
	pprof.StopCPUProfile()
	gz, text := sampleFile("mutex-sync.pb.gz"), sampleFile("mutex-sync.txt")
	plain := must(gunzip(gz))
	for _, c := range []struct {
		data []byte
		want string
	}{
		{nil, "it is empty"},
		{[]byte("--- mutex:\ncycles/second=1000\nsampling period=0\n"), "SetMutexProfileFraction"},
		{[]byte("--- restriction:\nformat=1\n"), "gcrpprof.SetRate"},
		{[]byte("--- restriction:\nformat=2\n"), "install a newer one"},
		{[]byte("--- restriction:\nvalues=contentions\n"), "no value is named passivations"},
		{cpu.Bytes(), "a CPU profile"},
		{stock("heap", 0), "a heap profile"},
		{stock("heap", 1), "a heap profile"},
		{stock("goroutine", 0), "a goroutine profile"},
		{[]byte("\n<!DOCTYPE html><title>502</title>"), "HTML page"},
		{[]byte("404 page not found\n"), `it starts "404 page not found"`},
		{gz[:len(gz)/2], "cut short"},
		{plain[:len(plain)/2], "cut short"},
		{text[:300], "cut short"},
		{must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(gz)), "re-encoded as text"},
		{zipped(make([]byte, maxSize+1)), "larger than 64 MB"},
	} {
		expect(t, gcrprof(save(t, c.data)), "error: ", c.want)
	}
	expect(t, gcrprof("missing.pb.gz"), "missing.pb.gz: ")
}

func TestFetchFailures(t *testing.T) {
	mux := http.NewServeMux()
	mux.HandleFunc("/slow", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	server := httptest.NewServer(mux)
	defer server.Close()
	expect(t, gcrprof("-timeout", "50ms", server.URL+"/slow"), "timed out after 50ms")
	expect(t, gcrprof(server.URL+"/nope"), "404 Not Found")
}

func FuzzDecode(f *testing.F) {
	f.Add(sampleFile("restriction-v1.txt"))
	f.Add(sampleFile("mutex-sync.txt")[:900])
	f.Add(must(gunzip(sampleFile("restriction-v1.pb.gz"))))
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := decode(data)
		if err != nil || p.check() != nil {
			return
		}
		var out strings.Builder
		rankSites(&out, p, 5)
		explainRestriction(&out, p, 5)
		compare(&out, p, p, [2]int64{}, 5)
		if strings.Contains(out.String(), "NaN%") {
			t.Error(out.String())
		}
	})
}
