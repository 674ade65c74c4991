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

	"github.com/gcrlock/gcrlock/gcr/internal/sampler"
	"github.com/gcrlock/gcrlock/internal/restriction"
	"github.com/google/pprof/profile"
)

// framesOf returns r's stack from the lock method that the user's code called.
func framesOf(r *sampler.Record) []runtime.Frame {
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

func labelsOf(r *sampler.Record) map[string]string {
	labels := map[string]string{restriction.NodeLabel: strconv.Itoa(r.Node)}
	if r.Lock != "" {
		labels[restriction.LockLabel] = r.Lock
	}
	return labels
}

// A builder makes a profile that is symbolized already, so pprof needs no binary.
type builder struct {
	*profile.Profile
	functions map[string]*profile.Function
	locations map[profile.Line]*profile.Location
}

func build(records []sampler.Record) *profile.Profile {
	b := builder{
		Profile: &profile.Profile{
			Comments:          []string{restriction.VersionComment + restriction.Version},
			DefaultSampleType: restriction.Types[restriction.PassiveNanos].Name,
			PeriodType:        &profile.ValueType{Type: "contentions", Unit: "count"},
			Period:            int64(sampler.Rate()),
			Mapping: []*profile.Mapping{
				{ID: 1, HasFunctions: true, HasFilenames: true, HasLineNumbers: true, HasInlineFrames: true},
			},
		},
		functions: map[string]*profile.Function{},
		locations: map[profile.Line]*profile.Location{},
	}
	for _, t := range restriction.Types {
		b.SampleType = append(b.SampleType, &profile.ValueType{Type: t.Name, Unit: t.Unit})
	}
	for _, r := range records {
		sample := &profile.Sample{Value: r.Values[:], Label: map[string][]string{}}
		for key, value := range labelsOf(&r) {
			sample.Label[key] = []string{value}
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
func writeText(w io.Writer, records []sampler.Record) error {
	slices.SortFunc(records, func(a, b sampler.Record) int {
		return cmp.Compare(b.Values[restriction.PassiveNanos], a.Values[restriction.PassiveNanos])
	})
	var names []string
	for _, t := range restriction.Types {
		names = append(names, t.Name)
	}
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "%s\nformat=%s\nsampling period=%d\nvalues=%s\n",
		restriction.TextHeader, restriction.Version, sampler.Rate(), strings.Join(names, " "))
	for _, r := range records {
		frames := framesOf(&r)
		for _, v := range r.Values {
			fmt.Fprint(out, v, " ")
		}
		fmt.Fprint(out, "@")
		for _, frame := range frames {
			fmt.Fprintf(out, " %#x", frame.PC)
		}
		labels, err := json.Marshal(labelsOf(&r))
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
