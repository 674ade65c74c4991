package results

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"golang.org/x/perf/benchfmt"
)

// A File is saved results. Those of different machines are never pooled.
type File struct {
	Sets []Set

	LimitMB int // on the size of all that is loaded; 0 means DefaultLimitMB
	loaded  int64
	cells   map[string]bool

	// These find a header's set in constant time.
	setIndex     map[string]int
	headerLines  map[headerLine]bool
	latestHeader []Param
	latestSet    int
}

const (
	// DefaultLimitMB is over twenty times what all the experiments save.
	DefaultLimitMB = 16

	// cellsPerMB also limits the different benchmarks, each of which takes kilobytes of a report.
	cellsPerMB = 1000
)

const overLimit = "and a report takes much memory; report on fewer at once, or raise the limit with report -limit"

// A Set is the results of one machine.
type Set struct {
	Machine []Param // every distinct header line
	Results []Result
}

// Header returns the latest value of a header line, or "".
func (s Set) Header(key string) string {
	for _, p := range slices.Backward(s.Machine) {
		if p.Key == key {
			return p.Value
		}
	}
	return ""
}

// Runs returns the number of results.
func (f *File) Runs() (n int) {
	for _, s := range f.Sets {
		n += len(s.Results)
	}
	return n
}

// identity leaves out the header lines that are measurements, which differ from run to run.
func identity(header []Param) string {
	header = slices.DeleteFunc(slices.Clone(header), func(p Param) bool { return p.Key == "core-to-core" || p.Key == "primitives" })
	slices.SortFunc(header, func(a, b Param) int { return strings.Compare(a.Key, b.Key) })
	return fmt.Sprintf("%q", header)
}

// A headerLine is one line of one set's Machine.
type headerLine struct {
	set int
	Param
}

// setOf returns the set for a header, and adds the header's lines to it.
func (f *File) setOf(header []Param) *Set {
	if len(f.Sets) > 0 && slices.Equal(header, f.latestHeader) {
		return &f.Sets[f.latestSet]
	}
	key := identity(header)
	i, known := f.setIndex[key]
	if !known {
		i, f.setIndex[key], f.Sets = len(f.Sets), len(f.Sets), append(f.Sets, Set{})
	}
	for _, p := range header {
		if !f.headerLines[headerLine{i, p}] {
			f.headerLines[headerLine{i, p}], f.Sets[i].Machine = true, append(f.Sets[i].Machine, p)
		}
	}
	f.latestHeader, f.latestSet = header, i
	return &f.Sets[i]
}

var versionLine = []byte(versionKey + ":")

// Load adds the results in the named file to f.
func (f *File) Load(path string) error {
	data, err := f.readWithinLimit(path)
	if err != nil {
		return err
	}
	data, err = plainText(data)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	found := f.Runs()
	// A line of an earlier header would otherwise stay in force under a later one that lacks it.
	line := 0
	for i, part := range bytes.Split(data, versionLine) {
		if i > 0 {
			part = slices.Concat(versionLine, part)
		}
		if at, err := f.read(part); err != nil {
			return fmt.Errorf("%s:%d: %w", path, line+at, err)
		}
		line += bytes.Count(part, []byte("\n"))
	}
	if f.Runs() == found {
		return fmt.Errorf("%s: no benchmark results in it; save some with -o", path)
	}
	return nil
}

func (f *File) readWithinLimit(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	buffered := bufio.NewReader(file)
	var in io.Reader = buffered
	if start, _ := buffered.Peek(len(gzipMagic)); bytes.Equal(start, gzipMagic) {
		in, err = gzip.NewReader(buffered)
		if err != nil {
			return nil, fmt.Errorf("%s: it is gzipped, but damaged: %w", path, err)
		}
	}
	limit := int64(cmp.Or(f.LimitMB, DefaultLimitMB))
	data, err := io.ReadAll(io.LimitReader(in, limit<<20-f.loaded+1))
	f.loaded += int64(len(data))
	if f.loaded > limit<<20 {
		return nil, fmt.Errorf("%s: there are over %d MB of results, %s", path, limit, overLimit)
	}
	if err != nil && in != io.Reader(buffered) {
		return nil, fmt.Errorf("%s: it is gzipped, but cut short or damaged: %w", path, err)
	}
	return data, err
}

// read adds the results under one header. An error comes with its line.
func (f *File) read(text []byte) (line int, err error) {
	reader := benchfmt.NewReader(bytes.NewReader(text), "")
	for reader.Scan() {
		_, line = reader.Result().Pos()
		switch record := reader.Result().(type) {
		case *benchfmt.SyntaxError:
			return line, fmt.Errorf("%s; mend or delete that line", record.Msg)
		case *benchfmt.Result:
			if err := f.add(record); err != nil {
				return line, err
			}
		}
	}
	return line + 1, errors.Unwrap(reader.Err())
}

func (f *File) add(record *benchfmt.Result) error {
	switch version := strings.TrimSpace(record.GetConfig(versionKey)); version {
	case Version:
	case "":
		return fmt.Errorf("no %s line before this result, so it was not saved by this benchmark's -o", versionKey)
	default:
		return fmt.Errorf("%s is %s, and this version reads %s; use a newer one", versionKey, version, Version)
	}
	var header []Param
	for _, c := range record.Config {
		if c.File && c.Key != versionKey {
			header = append(header, Param{c.Key, strings.TrimSpace(string(c.Value))})
		}
	}
	if f.cells == nil {
		f.cells, f.setIndex, f.headerLines = map[string]bool{}, map[string]int{}, map[headerLine]bool{}
	}
	most := cellsPerMB * cmp.Or(f.LimitMB, DefaultLimitMB)
	f.cells[record.Name.String()] = true
	if len(f.cells) > most {
		return fmt.Errorf("there are over %d different benchmarks, %s", most, overLimit)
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
		if strings.HasSuffix(r.Param("extra"), "deadlines") {
			v.Value = max(v.Value, 0) // stored files may have a count just under zero, where every call missed its deadline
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
	set := f.setOf(header)
	set.Results = append(set.Results, r)
	return nil
}
