package main

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/pprof"
	"slices"
	"strings"
	"testing"
	"time"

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

// The restriction-v1 and holds-v1 files are as format 1 saved them, and must always open.
func TestSavedProfiles(t *testing.T) {
	site := "1. github.com/gcrlock/gcrlock/examples/slowserver/main.go:36\n   main.(*counters).add, "
	expect(t, gcrprof("testdata/mutex-sync.pb.gz"), site+"sync.Mutex: 40.2s", "13.4 goroutines", "Much waiting", "under 1% each",
		"gcrswap -observe -site github.com/gcrlock/gcrlock/examples/slowserver/main.go:36 build", "/debug/pprof/holds?seconds=10", "GCRLOCK_PROFILES=")
	expect(t, gcrprof("-all", "testdata/mutex-sync.pb.gz"), "Inside the runtime")
	expect(t, gcrprof("testdata/mutex-sync.txt"), site+"sync.Mutex: 48.5s (100.0%) in 820980 contentions")
	expect(t, gcrprof("testdata/mutex-gcr.pb.gz"), site+"gcr.Mutex", "Already on gcr")
	expect(t, gcrprof("testdata/restriction-v1.pb.gz"), `Lock "counters"`, "is engaged", "90% of 36500 parks", "averages 1.3", "11.3ms each")
	expect(t, gcrprof("testdata/restriction-v1.txt"), `Lock "counters"`, "is engaged", "92% of 107600 parks", "1824 acquisitions")
	for _, name := range []string{"holds-v1.pb.gz", "holds-v1.txt"} {
		expect(t, gcrprof("testdata/"+name), `Lock "named"`, "main.holdAndWait (", "reading while a writer waits", "The median hold is", "seems stuck")
	}
}

func TestCompare(t *testing.T) {
	before, after := "testdata/mutex-sync.pb.gz", "testdata/mutex-gcr.pb.gz"
	expect(t, gcrprof(before, after), "sync.Mutex -> gcr.Mutex", "goroutines x time", "-work BEFORE,AFTER")
	expect(t, gcrprof("-work", "1000,100000", before, after), "Work a second: 333 -> 33", "per unit of work: 40.2ms -> 5.96ms (-85%)")
	expect(t, gcrprof("testdata/restriction-v1.txt", "testdata/restriction-v1.pb.gz"), "Delay per acquisition")
}

func TestFormsOfOneProfileAgree(t *testing.T) {
	for _, name := range []string{"mutex-sync.txt", "restriction-v1.txt", "holds-v1.txt"} {
		text := sampleFile(name)
		crlf := bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n"))
		for form, data := range map[string][]byte{
			"CRLF":          crlf,
			"BOM":           append([]byte("\ufeff"), text...),
			"UTF-16LE":      must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(crlf)),
			"UTF-16BE":      must(unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().Bytes(text)),
			"title":         append([]byte("Production, Tuesday\n\n"), text...),
			"prompts":       slices.Concat([]byte("me@box:~$ curl 'localhost/debug/pprof/mutex?debug=1'\n"), text, []byte("me@box:~$ ")),
			"code fence":    slices.Concat([]byte("```\n"), text, []byte("```\n")),
			"note":          slices.Concat(text, []byte("\n# Notes\n3 replicas, load=high. Ask ann@example.com\n---\n")),
			"curl -i":       append([]byte("HTTP/1.1 307 Moved\r\nLocation: /x\r\n\r\nHTTP/2 200\r\ncontent-type: text/plain\r\n\r\n"), text...),
			"curl -i, gzip": append([]byte("HTTP/1.1 200 OK\r\n\r\n"), zipped(text)...),
			"gzip":          zipped(text),
			"gzip twice":    zipped(zipped(text)),
			"spaces":        bytes.ReplaceAll(text, []byte("\t"), []byte("    ")),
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

func TestProfilesOfTodaysLocks(t *testing.T) {
	if _, err := os.Stat("../../go.work"); err != nil || testing.Short() {
		t.Skip("builds a program with the library beside this module")
	}
	dir := t.TempDir()
	if out, err := exec.Command("go", "run", "./testdata/live", dir).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	server := httptest.NewServer(http.FileServer(http.Dir(dir)))
	defer server.Close()
	for _, debug := range []string{"0", "1"} {
		expect(t, gcrprof("-all", dir+"/mutex"+debug), "holdAndWait, sync.RWMutex", "holdAndWait, gcr.RWMutex", "holdAndWait, gcr.Locker", "live/main.go:")
		expect(t, gcrprof(dir+"/block"+debug), "this is a block profile")
		expect(t, gcrprof(server.URL+"/restriction"+debug), "Unnamed lock at ", "live/main.go:", `Lock "named"`)
		expect(t, gcrprof("-all", dir+"/restriction"+debug), `Lock "off\n--- mutex:\\xff"`, "not engaged: the lock is switched off")
		expect(t, gcrprof("-all", dir+"/holds"+debug, dir+"/restriction"+debug), `Lock "named"`, "main.holdAndWait (", "goroutines wait for it", "seems stuck")
	}
}

func TestSitesOfOneLockAreGrouped(t *testing.T) {
	text := "--- mutex:\ncycles/second=1000\n"
	for i, function := range []string{"x/y.(*Cache[...]).Get", "x/y.(*Cache[...]).Put.func1", "x/y.Cache[...].Len", "x/y.f", "x/y.f.deferwrap1", "x/y.g"} {
		text += fmt.Sprintf("1000 1 @ 0x1 0x2 0x3\n# 0x1 sync.(*Mutex).Unlock+0x1 m.go:1\n# 0x2 %s+0x1 y.go:%d\n", function, i+1)
	}
	expect(t, gcrprof(save(t, []byte(text))), "Get, sync.Mutex: 3s", "of which 16.7% at y.go:2", "2. y.go:4\n   x/y.f, sync.Mutex: 2s", "3. y.go:6")
}

func TestArgumentsInAnyOrder(t *testing.T) {
	const name = "testdata/mutex-sync.pb.gz"
	program := must(os.Executable())
	for _, args := range [][]string{{name, "-all", "-top", "1"}, {"-all", program, name, "-top=1"}} {
		if got := gcrprof(args...); got != gcrprof("-all", "-top", "1", name) {
			t.Errorf("%q gives\n%s", args, got)
		}
	}
	expect(t, gcrprof(program), "this is a program")
}

func TestFloodsAreRefusedBeforeTheyAreParsed(t *testing.T) {
	oneSample := func(body []byte) []byte {
		return append(binary.AppendUvarint([]byte{0x12}, uint64(len(body))), body...)
	}
	for name, flood := range map[string][]byte{
		"samples": bytes.Repeat([]byte{0x12, 0}, 4<<20),
		"labels":  oneSample(bytes.Repeat([]byte{0x1a, 0}, 4<<20)),
		"frames":  oneSample(append(binary.AppendUvarint([]byte{0x0a}, 8<<20), bytes.Repeat([]byte{1}, 8<<20)...)),
	} {
		var err error
		if allocations := testing.AllocsPerRun(1, func() { _, err = parseProto(flood) }); allocations > 100 || !strings.Contains(fmt.Sprint(err), "it has over") {
			t.Errorf("%s: %v, after %v allocations", name, err, allocations)
		}
	}
}

func TestStandardLibraryLocksAreOfferedOnlyIfTheyCanBeSwapped(t *testing.T) {
	const text = "--- mutex:\ncycles/second=1000\n9000 5000 @ 0x1 0x2 0x3\n# 0x1 sync.(*Mutex).Unlock+0x1 m.go:1\n# 0x2 database/sql.(*DB).conn+0x1 sql.go:1\n"
	expect(t, gcrprof(save(t, []byte(text))), "-site sql.go:1 build")
	for _, stack := range [][]frame{
		{{function: "sync.(*Mutex).Unlock"}, {function: "context.(*cancelCtx).cancel"}, {function: "main.f"}},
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
		{[]byte("--- holds:\nformat=1\n"), "gcrpprof.SetHoldRate"},
		{[]byte("--- holds:\nformat=2\n"), "install a newer one"},
		{[]byte("--- restriction:\nformat=2\n"), "install a newer one"},
		{[]byte("--- restriction:\nvalues=contentions\n"), "no value is named passivations"},
		{cpu.Bytes(), "a CPU profile"},
		{stock("heap", 0), "a heap profile"},
		{stock("heap", 1), "a heap profile"},
		{stock("goroutine", 0), "a goroutine profile"},
		{[]byte("\n<!DOCTYPE html><title>502</title>"), "HTML page"},
		{[]byte("HTTP/1.1 404 Not Found\r\nA: b\r\n\r\nno such page"), "status 404"},
		{append([]byte("A title\n"), text[:300]...), "cut short"},
		{[]byte("404 page not found\n"), `it starts "404 page not found"`},
		{[]byte("go 1.26 trace\x00\x00\x00\x01"), "an execution trace"},
		{slices.Concat(gz, gz), "two or more profiles"},
		{slices.Concat(text, text), "two or more profiles"},
		{gz[:len(gz)/2], "cut short"},
		{plain[:len(plain)/2], "cut short"},
		{text[:300], "cut short"},
		{must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(gz)), "re-encoded as text"},
		{must(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().Bytes(text)), "save it as UTF-8"},
		{must(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().Bytes(text)), "save it as UTF-8"},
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
	f.Add(sampleFile("holds-v1.txt"))
	f.Add(sampleFile("mutex-sync.txt")[:900])
	f.Add(must(gunzip(sampleFile("restriction-v1.pb.gz"))))
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := decode(data)
		if err != nil || p.check() != nil {
			return
		}
		var out strings.Builder
		rankSites(&out, p, selection{top: 5})
		explainRestriction(&out, p, selection{top: 5})
		explainHolds(&out, p, p, selection{top: 5})
		compareHolds(&out, p, p, [2]int64{}, selection{top: 5})
		compare(&out, p, p, [2]int64{}, selection{top: 5})
		if strings.Contains(out.String(), "NaN%") {
			t.Error(out.String())
		}
	})
}

func TestEngagementGoesByTimeSpentPassive(t *testing.T) {
	const second = int64(time.Second)
	for _, c := range []struct {
		span              time.Duration
		passive, spinning int64
		want              string
	}{
		{time.Second, 57 * second, second, "is engaged: on average 57.0 goroutines were passive"},
		{time.Minute, second, 0, "is seldom engaged: on average 0.0 goroutines"},
		{0, 57 * second, 3 * second, "is engaged: 95% of the waiting"},
		{0, second, 3 * second, "is seldom engaged: 25% of the waiting"},
	} {
		v := values{contentions: 1e6, passivations: 1000, idleAdmissions: 999, turnAdmissions: 1, passiveNanos: c.passive, spinNanos: c.spinning}
		if got := (&lockProfile{duration: c.span}).engagement(v); !strings.Contains(got, c.want) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
