package verdict

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

func figuresOf(run Run) (text string) {
	for _, r := range run {
		text += r.Name.String()
		for _, v := range r.Values {
			text += fmt.Sprintf(" %.6g %s", v.Value, v.Unit)
		}
		text += ";"
	}
	return text
}

// The files are what the five tools printed against examples/slowserver.
func TestLoadGenerators(t *testing.T) {
	for tool, want := range map[string]string{
		"wrk":    "Load 536.18 req/s 0.07223 p99-sec;",
		"hey":    "Load 425.794 req/s 0.072 p99-sec;",
		"ab":     "Load 468.9 req/s 0.053 p99-sec;",
		"vegeta": "Load 100.81 req/s 0.003935 p99-sec;",
		"k6":     "Load 709.56 req/s 0.01391 p95-sec;",
	} {
		data, err := os.ReadFile("testdata/" + tool + ".txt")
		if err != nil {
			t.Fatal(err)
		}
		text := string(data)
		for form, output := range map[string]string{
			"as it is":        text,
			"CRLF":            strings.ReplaceAll(text, "\n", "\r\n"),
			"coloured":        strings.ReplaceAll(text, ":", "\x1b[2m:\x1b[0m"),
			"after a warm-up": strings.NewReplacer("4", "1", "5", "1", "7", "1").Replace(text) + text,
		} {
			if got := figuresOf(new(Reader).Script([]byte(output))); got != want {
				t.Errorf("%s, %s: got %s", tool, form, got)
			}
		}
	}
}

func TestNamedFigures(t *testing.T) {
	for _, c := range []struct{ name, output, want string }{
		{"jobs done", "jobs done: 12,345\nRequests/sec: 7", "Load 12345 jobs_done 7 req/s;"},
		{"p999", `{"p999": 1.5e3}`, "Load 1500 p999;"},
		{"stall", "stall = 12.5 ms", "Load 0.0125 stall-sec;"},
		{"hits", "hits 40 sent", "Load 40 hits;"},
		{"p99-ns", "BenchmarkX 1 5 ns/op 7 p99-ns", "X 7e-09 p99-sec 5e-09 sec/op;"},
		{"absent", "present 1", ""},
	} {
		r := Reader{Named: []Named{{c.name, Higher}}}
		run := r.Script([]byte(c.output))
		if got := figuresOf(run); got != c.want || (r.Lacks(run) == "") != (got != "") || got != "" && r.better(run[0].Values[0].Unit) != Higher {
			t.Errorf("%+v: got %q, lacking %q", c, got, r.Lacks(run))
		}
	}
}

func TestDirections(t *testing.T) {
	var r Reader
	r.Benchmarks([]byte("Unit score better=higher\nUnit errors/s better=lower\n"))
	for want, units := range map[Direction][]string{
		Higher:  {"tps", "QPS", "req/s", "msgs/sec", "B/s", "ops", "score"},
		Lower:   {"sec/op", "allocs/op", "p99-sec", "p99-ms", "errors/s"},
		Unknown: {"widgets", "drops", "%"},
	} {
		for _, unit := range units {
			if got := r.better(unit); got != want {
				t.Errorf("%s: got %d, want %d", unit, got, want)
			}
		}
	}
}

func TestOutputCannotHideAResult(t *testing.T) {
	output := []byte("BenchmarkA\nno newline" + strings.Repeat("!", 1<<17) + "BenchmarkA-2   \t 10\t 5 ns/op\n" +
		"BenchmarkB\nBenchmarkB/n-8\nBenchmarkB/n-8 \t 10\t 6 ns/op\nBenchmarkC\n--- SKIP: BenchmarkC\nBenchmarkLost\nBenchmarkLost-2 \t 10\n")
	run := new(Reader).Benchmarks(output)
	if got := figuresOf(run); got != "A-2 5e-09 sec/op;B/n-8 6e-09 sec/op;" {
		t.Error(got)
	}
	if lost := Unreported(output, run, 1); !slices.Equal(lost, []string{"BenchmarkLost"}) || len(Unreported(output, run, 2)) > 0 {
		t.Error(lost)
	}
}

func TestCPUTimeIsForEachRequestIfTheirNumberIsKnown(t *testing.T) {
	for output, want := range map[string]string{
		"  1500 requests in 5.00s, 1MB read\n  500 requests in 1s":    "0.001 cpu/req-sec",
		"  [200]\t1990 responses\n  [503]\t10 responses":              "0.001 cpu/req-sec",
		"Complete requests:      2000":                                "0.001 cpu/req-sec",
		"Requests      [total, rate, throughput]  2000, 400.1, 399.0": "0.001 cpu/req-sec",
		"     http_reqs......................: 2000   400.2/s":        "0.001 cpu/req-sec",
		"served": "2 cpu-sec",
	} {
		run := new(Reader).Benchmarks([]byte("BenchmarkLoad 1 5 req/s"))
		AddCPU(run, 2*time.Second, []byte(output))
		if got := run[0].Values[1]; fmt.Sprint(got.Value, " ", got.Unit) != want || new(Reader).better(got.Unit) != Lower {
			t.Errorf("%q gives %v", output, got)
		}
	}
}
