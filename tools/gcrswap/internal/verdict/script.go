package verdict

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/perf/benchfmt"
)

// inSeconds ends the unit of a figure that is a time.
const inSeconds = "-sec"

const (
	number   = `(\d+(?:\.\d+)?)`
	duration = `((?:\d+(?:\.\d+)?(?:ns|us|µs|μs|ms|s|m|h))+)`
)

// A format is how a load generator prints one figure. Its pattern captures a duration, or a
// number that is multiplied by scale.
type format struct {
	unit    string
	scale   float64
	pattern *regexp.Regexp
}

func line(pattern string) *regexp.Regexp { return regexp.MustCompile(`(?m)^[ \t✓✗]*` + pattern) }

// formats has the rates first, then the tails. The first to match gives a unit its figure.
var formats = []format{
	{"req/s", 1, line(`Requests/sec:\s+` + number)},                                         // wrk, hey
	{"req/s", 1, line(`Requests per second:\s+` + number)},                                  // ab
	{"req/s", 1, line(`Requests\s+\[total, rate(?:, throughput)?\].*, ` + number + `\s*$`)}, // vegeta
	{"req/s", 1, line(`http_reqs\.*:\s+\d+\s+` + number + `/s`)},                            // k6
	{"p99-sec", 1, line(`99(?:\.0+)?%\s+` + duration + `\s*$`)},                             // wrk --latency
	{"p99-sec", 1, line(`99%+ in ` + number + ` secs`)},                                     // hey
	{"p99-sec", 1e-3, line(`99%\s+(\d+)\s*$`)},                                              // ab
	{"p99-sec", 1, line(`Latencies\s+\[.*99, max\].*, ` + duration + `, \S+\s*$`)},          // vegeta
	{"p99-sec", 1, line(`http_req_duration\.*:.* p\(99\)=` + duration)},                     // k6, if asked
	{"p95-sec", 1, line(`http_req_duration\.*:.* p\(95\)=` + duration)},                     // k6
}

var colours = regexp.MustCompile("\x1b\\[[0-9;]*[A-Za-z]")

// Script reads what a load script printed: Go's benchmark format, and as the result Load, the
// named figures and those of wrk, hey, ab, vegeta and k6.
func (r *Reader) Script(output []byte) Run {
	run, text := r.Benchmarks(output), colours.ReplaceAllString(string(output), "")
	load := &benchfmt.Result{Name: []byte("Load"), Iters: 1}
	for _, named := range r.Named {
		if (&Reader{Named: []Named{named}}).Lacks(run) == "" {
			continue
		}
		if value, ok := named.find(text); ok {
			load.Values = append(load.Values, value)
			r.declare(value.Unit, named.Better)
		}
	}
	for _, f := range formats {
		match := last(f.pattern, text)
		if match != nil && !slices.ContainsFunc(load.Values, func(v benchfmt.Value) bool { return v.Unit == f.unit }) {
			load.Values = append(load.Values, benchfmt.Value{Value: quantity(match[1]) * f.scale, Unit: f.unit})
		}
	}
	if len(load.Values) > 0 {
		run = append(run, load)
	}
	return run
}

// totals are how the load generators print their number of requests.
var totals = []*regexp.Regexp{
	line(`(\d+) requests in `),                 // wrk
	line(`\[\d+\]\s+(\d+) responses`),          // hey, for each status
	line(`Complete requests:\s+(\d+)`),         // ab
	line(`Requests\s+\[total[^\]]*\]\s+(\d+)`), // vegeta
	line(`http_reqs\.*:\s+(\d+)\s`),            // k6
}

// AddCPU adds the program's CPU time, unless that is zero, to the last result of a script's run. It is for each request if the output
// gives their number. The time covers any warm-up, so those requests count too.
func AddCPU(run Run, cpu time.Duration, output []byte) {
	if cpu == 0 || len(run) == 0 {
		return
	}
	text, requests := colours.ReplaceAllString(string(output), ""), 0.0
	for _, pattern := range totals {
		for _, match := range pattern.FindAllStringSubmatch(text, -1) {
			requests += quantity(match[1])
		}
	}
	value := benchfmt.Value{Value: cpu.Seconds(), Unit: "cpu" + inSeconds}
	if requests > 0 {
		value = benchfmt.Value{Value: cpu.Seconds() / requests, Unit: "cpu/req" + inSeconds}
	}
	result := run[len(run)-1]
	result.Values = append(result.Values, value)
}

// last passes over the figures of a warm-up.
func last(pattern *regexp.Regexp, text string) []string {
	if matches := pattern.FindAllStringSubmatch(text, -1); matches != nil {
		return matches[len(matches)-1]
	}
	return nil
}

// find returns the number that follows n's name in text.
func (n Named) find(text string) (benchfmt.Value, bool) {
	pattern := regexp.QuoteMeta(n.Name) + `(?:"?[ \t.]*[:=][ \t"]*|[ \t]+)(\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d+(?:\.\d+)?(?:e[-+]?\d+)?)(?: ?(ns|us|µs|μs|ms|s)(?:[^\w/]|$))?`
	match := last(regexp.MustCompile(pattern), text)
	if match == nil {
		return benchfmt.Value{}, false
	}
	value := benchfmt.Value{Value: quantity(strings.ReplaceAll(match[1], ",", "")), Unit: unitFor(n.Name)}
	if match[2] != "" {
		value.Value, value.Unit = value.Value*quantity("1"+match[2]), value.Unit+inSeconds
	}
	return value, true
}

// unitFor makes a name one word.
func unitFor(name string) string { return strings.Join(strings.Fields(strings.Trim(name, ":= ")), "_") }

// quantity reads a number, or a duration in seconds. The patterns admit nothing else.
func quantity(text string) float64 {
	if v, err := strconv.ParseFloat(text, 64); err == nil {
		return v
	}
	d, _ := time.ParseDuration(text)
	return d.Seconds()
}
