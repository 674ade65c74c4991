package verdict

import (
	"bytes"
	"maps"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/perf/benchfmt"
	"golang.org/x/perf/benchunit"
)

// A Run is the results that one run printed. The first figure of each is the one that it is judged by.
type Run []*benchfmt.Result

// A Direction says which way is better.
type Direction int

const (
	Lower Direction = iota - 1
	Unknown
	Higher
)

// A Named figure is one that the user asks to be judged by: a unit, or the text before a number.
type Named struct {
	Name   string
	Better Direction
}

// A Reader reads the runs of one program, and remembers what they say of their units.
type Reader struct {
	Named    []Named
	declared map[string]Direction
}

func (r *Reader) declare(unit string, better Direction) {
	if r.declared == nil {
		r.declared = map[string]Direction{}
	}
	r.declared[unit] = better
}

var (
	rate = regexp.MustCompile(`(?i)(/(s|sec|second|ms|min|minute|h|hour)|(^|[-_/])(rps|qps|tps|ops|iops|fps|rpm|qpm|tpm|throughput))$`)
	cost = regexp.MustCompile(`(?i)/op$|(^|[-_])(sec|s|ms|us|µs|ns|latency)(/|$)`)
)

// better goes by what was declared, and then by the unit's name.
func (r *Reader) better(unit string) Direction {
	switch declared, ok := r.declared[unit]; {
	case ok:
		return declared
	case rate.MatchString(unit):
		return Higher
	case cost.MatchString(unit):
		return Lower
	}
	return Unknown
}

// gluedResult is a result of go test's after output that did not end its line.
var gluedResult = regexp.MustCompile(`(?m)^.+(Benchmark\S* *\t *\d+\t)`)

// Benchmarks reads Go's benchmark format, and passes over all else.
func (r *Reader) Benchmarks(output []byte) (run Run) {
	for reader := benchfmt.NewReader(bytes.NewReader(unglue(output)), ""); reader.Scan(); {
		switch record := reader.Result().(type) {
		case *benchfmt.Result:
			if len(record.Values) > 0 {
				run = append(run, record.Clone())
			}
		case *benchfmt.UnitMetadata:
			if better := map[string]Direction{"higher": Higher, "lower": Lower}[record.Value]; record.Key == "better" {
				r.declare(record.Unit, better)
			}
		}
	}
	for _, named := range slices.Backward(r.Named) {
		_, unit := benchunit.Tidy(1, named.Name)
		r.declare(unit, named.Better)
		for _, result := range run {
			if i := slices.IndexFunc(result.Values, func(v benchfmt.Value) bool { return v.Unit == unit }); i > 0 {
				result.Values = slices.Concat(result.Values[i:i+1], result.Values[:i], result.Values[i+1:])
			}
		}
	}
	return run
}

// unglue also drops lines that are too long for benchfmt, which would stop at them.
func unglue(output []byte) (clean []byte) {
	for line := range bytes.Lines(output) {
		if !bytes.HasPrefix(line, []byte("Benchmark")) {
			line = gluedResult.ReplaceAll(line, []byte("$1"))
		}
		if len(line) < 1<<15 {
			clean = append(clean, line...)
		}
	}
	return clean
}

// Lacks returns a named figure that no result of run has, or "".
func (r *Reader) Lacks(run Run) string {
	for _, named := range r.Named {
		_, tidy := benchunit.Tidy(1, named.Name)
		has := func(v benchfmt.Value) bool {
			return v.Unit == tidy || strings.TrimSuffix(v.Unit, inSeconds) == unitFor(named.Name)
		}
		if !slices.ContainsFunc(run, func(result *benchfmt.Result) bool { return slices.ContainsFunc(result.Values, has) }) {
			return named.Name
		}
	}
	return ""
}

var announcement = regexp.MustCompile(`(?m)^(\s*--- SKIP: )?(Benchmark\S*)\r?$`)

// Unreported returns the benchmarks that go test -v announced, and that have neither a result nor
// a skip, of their own or below them. Those with fewer than depth levels were only looked into.
func Unreported(output []byte, run Run, depth int) (names []string) {
	var ended []string
	for _, r := range run {
		ended = append(ended, "Benchmark"+r.Name.String())
	}
	for _, match := range announcement.FindAllSubmatch(output, -1) {
		if name := string(match[2]); len(match[1]) > 0 {
			ended = append(ended, name)
		} else if strings.Count(name, "/")+1 >= depth {
			names = append(names, name)
		}
	}
	return slices.DeleteFunc(names, func(name string) bool {
		return slices.ContainsFunc(ended, func(e string) bool {
			return e == name || withoutProcs(e) == name || strings.HasPrefix(e, name+"/")
		})
	})
}

var procsSuffix = regexp.MustCompile(`-\d+$`)

func withoutProcs(name string) string { return procsSuffix.ReplaceAllString(name, "") }

// Save writes a run as results of the named build.
func (r *Reader) Save(w *benchfmt.Writer, build string, run Run) error {
	for _, result := range run {
		result = result.Clone()
		result.SetConfig("build", build)
		i, _ := result.ConfigIndex("build")
		result.Config[i].File = true
		if err := w.Write(result); err != nil {
			return err
		}
	}
	return nil
}

// SaveUnits writes the directions that were declared.
func (r *Reader) SaveUnits(w *benchfmt.Writer) error {
	for _, unit := range slices.Sorted(maps.Keys(r.declared)) {
		if better, ok := map[Direction]string{Higher: "higher", Lower: "lower"}[r.declared[unit]]; ok {
			key := benchfmt.UnitMetadataKey{Unit: unit, Key: "better"}
			if err := w.Write(&benchfmt.UnitMetadata{UnitMetadataKey: key, OrigUnit: unit, Value: better}); err != nil {
				return err
			}
		}
	}
	return nil
}
