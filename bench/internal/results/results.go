// Package results writes and reads measurements in Go's benchmark format.
package results

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/tools/paired"
)

// Version numbers the conventions on top of the benchmark format: the names of
// experiments, parameters and units. It is stored under versionKey.
const (
	Version    = "1"
	versionKey = "gcrlock-format"
)

// Throughput is the one unit that every result has.
const Throughput = "ops/s"

// Simulated begins the name of every experiment whose figures come from the model.
const Simulated = "Simulated"

// A Param is one key=value part of a benchmark's name, or a line of a file's header.
type Param struct{ Key, Value string }

// A Result is one run of one cell.
type Result struct {
	Experiment string
	Params     []Param
	Metrics    map[string]float64
}

// Name returns the result's benchmark name, without the word Benchmark.
func (r Result) Name() string {
	name := r.Experiment
	for _, p := range r.Params {
		name += "/" + p.Key + "=" + p.Value
	}
	return name
}

// Case returns the name less its last parameter, which says what is compared.
func (r Result) Case() string {
	r.Params = r.Params[:max(len(r.Params)-1, 0)]
	return r.Name()
}

// Cell returns the value of that last parameter.
func (r Result) Cell() string {
	if len(r.Params) == 0 {
		return ""
	}
	return r.Params[len(r.Params)-1].Value
}

// Param returns the value of the given parameter, or "".
func (r Result) Param(key string) string {
	for _, p := range r.Params {
		if p.Key == key {
			return p.Value
		}
	}
	return ""
}

// WriteHeader begins a set of results with a description of the machine.
func WriteHeader(w io.Writer, machine []Param) error {
	var b strings.Builder
	for _, p := range append([]Param{{versionKey, Version}}, machine...) {
		fmt.Fprintf(&b, "%s: %s\n", p.Key, p.Value)
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// Write adds a line for each run, all in one write, so that an interrupt leaves whole rounds.
// The iteration count is 1, since runs are bounded by time.
func Write(w io.Writer, runs ...Result) error {
	var b strings.Builder
	for _, r := range runs {
		b.WriteString("Benchmark" + r.Name() + " 1")
		if rate := r.Metrics[Throughput]; rate > 0 {
			fmt.Fprintf(&b, " %.6g ns/op", 1e9/rate)
		}
		for _, unit := range slices.Sorted(maps.Keys(r.Metrics)) {
			fmt.Fprintf(&b, " %.6g %s", r.Metrics[unit], unit)
		}
		b.WriteByte('\n')
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// Medians merges the runs of each cell into one result, in order of first appearance.
func Medians(runs []Result) []Result {
	var cells []Result
	values := map[string]map[string][]float64{}
	for _, r := range runs {
		name := r.Name()
		if values[name] == nil {
			values[name] = map[string][]float64{}
			cells = append(cells, Result{r.Experiment, r.Params, map[string]float64{}})
		}
		for unit, v := range r.Metrics {
			values[name][unit] = append(values[name][unit], v)
		}
	}
	for _, cell := range cells {
		for unit, all := range values[cell.Name()] {
			cell.Metrics[unit] = paired.Median(all)
		}
	}
	return cells
}

// GroupBy splits results by key, in order of first appearance.
func GroupBy(all []Result, key func(Result) string) [][]Result {
	var groups [][]Result
	index := map[string]int{}
	for _, r := range all {
		i, ok := index[key(r)]
		if !ok {
			i, index[key(r)], groups = len(groups), len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], r)
	}
	return groups
}
