package results

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/internal/textfile"
	"golang.org/x/perf/benchfmt"
)

// A File is saved results.
type File struct {
	Machine []Param // every distinct header line
	Results []Result
}

// Load adds the results in the named file to f.
func (f *File) Load(path string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if data, err = textfile.Decode(data); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	found := len(f.Results)
	for reader := benchfmt.NewReader(bytes.NewReader(data), path); ; {
		if !reader.Scan() {
			if err := reader.Err(); err != nil {
				return err
			}
			break
		}
		switch record := reader.Result().(type) {
		case *benchfmt.SyntaxError:
			return fmt.Errorf("%w; mend or delete that line", record)
		case *benchfmt.Result:
			if err := f.add(record); err != nil {
				_, line := record.Pos()
				return fmt.Errorf("%s:%d: %w", path, line, err)
			}
		}
	}
	if len(f.Results) == found {
		return fmt.Errorf("%s: no benchmark results in it; save some with -o", path)
	}
	return nil
}

func (f *File) add(record *benchfmt.Result) error {
	switch version := strings.TrimSpace(record.GetConfig(versionKey)); version {
	case Version:
	case "":
		return fmt.Errorf("no %s line before this result, so it was not saved by this benchmark's -o", versionKey)
	default:
		return fmt.Errorf("%s is %s, and this version reads %s; use a newer one", versionKey, version, Version)
	}
	for _, c := range record.Config {
		if p := (Param{c.Key, strings.TrimSpace(string(c.Value))}); c.File && c.Key != versionKey && !slices.Contains(f.Machine, p) {
			f.Machine = append(f.Machine, p)
		}
	}
	parts := strings.Split(record.Name.String(), "/")
	r := Result{Experiment: parts[0], Metrics: map[string]float64{}}
	for _, part := range parts[1:] {
		key, value, _ := strings.Cut(part, "=")
		r.Params = append(r.Params, Param{key, value})
	}
	for _, v := range record.Values {
		if v.OrigUnit != "" {
			v.Unit, v.Value = v.OrigUnit, v.OrigValue
		}
		if math.IsNaN(v.Value) || math.IsInf(v.Value, 0) || v.Value < 0 {
			return fmt.Errorf("%v %s is not a measurement", v.Value, v.Unit)
		}
		if v.Unit != "ns/op" {
			r.Metrics[v.Unit] = v.Value
		}
	}
	if _, ok := r.Metrics[Throughput]; !ok {
		return fmt.Errorf("this result has no %s; the line may be cut short", Throughput)
	}
	f.Results = append(f.Results, r)
	return nil
}
