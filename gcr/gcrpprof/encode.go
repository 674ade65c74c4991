package gcrpprof

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"github.com/google/pprof/profile"
)

// framesOf returns r's stack from the lock method that the user's code called.
func framesOf(r *figures.Record) []runtime.Frame {
	depth := slices.Index(r.Stack[:], 0)
	switch depth {
	case 0:
		return []runtime.Frame{{Function: "(stacks past the profile's limit)", File: "?"}}
	case -1:
		depth = len(r.Stack)
	}
	var stack []runtime.Frame
	for frames, more := runtime.CallersFrames(r.Stack[:depth]), true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		if frame.Function != "runtime.goexit" {
			stack = append(stack, frame)
		}
	}
	for len(stack) > 1 && isLockCode(stack[1].Function) {
		stack = stack[1:]
	}
	return stack
}

func isLockCode(function string) bool {
	const gcr = "github.com/gcrlock/gcrlock/gcr"
	return strings.HasPrefix(function, gcr+".") || strings.HasPrefix(function, gcr+"/internal/")
}

// A builder makes a profile that is symbolized already, so pprof needs no binary.
type builder struct {
	*profile.Profile
	functions map[string]*profile.Function
	locations map[profile.Line]*profile.Location
}

func (f *format) build(records []figures.Record) *profile.Profile {
	b := builder{
		Profile: &profile.Profile{
			Comments:          []string{"gcr " + f.name + " profile, format " + f.version},
			DefaultSampleType: f.types[f.chief].name,
			PeriodType:        &profile.ValueType{Type: f.types[0].name, Unit: f.types[0].unit},
			Period:            int64(f.rate()),
			Mapping: []*profile.Mapping{
				{ID: 1, HasFunctions: true, HasFilenames: true, HasLineNumbers: true, HasInlineFrames: true},
			},
		},
		functions: map[string]*profile.Function{},
		locations: map[profile.Line]*profile.Location{},
	}
	for _, t := range f.types {
		b.SampleType = append(b.SampleType, &profile.ValueType{Type: t.name, Unit: t.unit})
	}
	for _, r := range records {
		sample := &profile.Sample{Value: r.Values[:len(f.types)], Label: map[string][]string{}}
		for key, value := range f.labels(&r.Key) {
			sample.Label[key] = []string{value}
		}
		if r.UpTo != 0 {
			sample.NumLabel = map[string][]int64{upToLabel: {int64(r.UpTo)}}
			sample.NumUnit = map[string][]string{upToLabel: {"nanoseconds"}}
		}
		for _, frame := range framesOf(&r) {
			sample.Location = append(sample.Location, b.location(frame))
		}
		b.Sample = append(b.Sample, sample)
	}
	return b.Profile
}

func (b *builder) location(frame runtime.Frame) *profile.Location {
	function := b.functions[frame.Function]
	if function == nil {
		function = &profile.Function{ID: uint64(len(b.Function) + 1), Name: frame.Function, SystemName: frame.Function, Filename: frame.File}
		b.functions[frame.Function], b.Function = function, append(b.Function, function)
	}
	line := profile.Line{Function: function, Line: int64(frame.Line)}
	location := b.locations[line]
	if location == nil {
		location = &profile.Location{ID: uint64(len(b.Location) + 1), Mapping: b.Mapping[0], Line: []profile.Line{line}}
		b.locations[line], b.Location = location, append(b.Location, location)
	}
	return location
}

// writeText writes records in the manner of the runtime's debug=1 profiles.
func (f *format) writeText(w io.Writer) error {
	records := f.samples.Snapshot()
	slices.SortFunc(records, func(a, b figures.Record) int {
		return cmp.Compare(b.Values[f.chief], a.Values[f.chief])
	})
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "--- %s:\nformat=%s\nsampling period=%d\n", f.name, f.version, f.rate())
	if span := f.duration(); span != 0 {
		fmt.Fprintf(out, "duration=%d\n", span)
	}
	fmt.Fprintf(out, "values=%s\n", f.typeNames())
	for _, r := range records {
		frames := framesOf(&r)
		for _, v := range r.Values[:len(f.types)] {
			fmt.Fprint(out, v, " ")
		}
		fmt.Fprint(out, "@")
		for _, frame := range frames {
			fmt.Fprintf(out, " %#x", frame.PC)
		}
		named := f.labels(&r.Key)
		if r.UpTo != 0 {
			named[upToLabel] = strconv.FormatInt(int64(r.UpTo), 10)
		}
		labels, err := json.Marshal(named)
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "\n# labels: %s\n", labels)
		for _, frame := range frames {
			fmt.Fprintf(out, "#\t%#x\t%s+%#x\t%s:%d\n", frame.PC, frame.Function, frame.PC-frame.Entry, frame.File, frame.Line)
		}
		fmt.Fprintln(out)
	}
	return out.Flush()
}
