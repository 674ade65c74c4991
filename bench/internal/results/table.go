package results

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// A Table sets the results of one experiment side by side. The last parameter of a
// name says what is compared, and its first value in each row is the baseline.
type Table struct {
	Title  string
	Header []string
	Rows   [][]string
}

var columns = []struct {
	unit, heading string
	format        func(float64) string
}{
	{"cores", "cores", hundredths},
	{"unfairness", "unfairness", hundredths},
	{"max-wait-ns", "longest wait", Duration},
	{"unscheduled", "never ran", func(v float64) string { return fmt.Sprintf("%.0f", v) }},
	{"first-group-ops/s", "first group/s", Compact},
	{"last-group-ops/s", "last group/s", Compact},
	{"node-changes/handover", "node changes", hundredths},
	{"moves/op", "line moves", hundredths},
	{"handoff-ns", "hand-off", Duration},
	{"visitor-p50-ns", "visitor p50", Duration},
	{"visitor-p99-ns", "visitor p99", Duration},
	{"bystander-ops/s", "bystanders/s", Compact},
	{"p50-ns", "p50", Duration},
	{"p99-ns", "p99", Duration},
	{"p99.9-ns", "p99.9", Duration},
}

// Tables makes a table for each experiment among cells, which come from Medians.
func Tables(cells []Result) []Table {
	var tables []Table
	for _, group := range GroupBy(cells, func(r Result) string { return r.Experiment }) {
		tables = append(tables, tabulate(group))
	}
	return tables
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

func tabulate(cells []Result) Table {
	rows := GroupBy(cells, func(r Result) string { label, _ := split(r); return label })
	var compared []string
	for _, cell := range cells {
		if _, who := split(cell); !slices.Contains(compared, who) {
			compared = append(compared, who)
		}
	}
	t := Table{
		Title:  cells[0].Experiment + ": " + strings.Join(compared, " / "),
		Header: []string{"case", Throughput, "ratio"},
	}
	for _, row := range rows {
		label, _ := split(row[0])
		t.Rows = append(t.Rows, []string{label, across(row, compared, Throughput, Compact), ratios(row, compared)})
	}
	for _, c := range columns {
		if !slices.ContainsFunc(cells, func(r Result) bool { return r.Metrics[c.unit] != 0 }) {
			continue
		}
		t.Header = append(t.Header, c.heading)
		for i, row := range rows {
			t.Rows[i] = append(t.Rows[i], across(row, compared, c.unit, c.format))
		}
	}
	return t
}

// split divides a result's parameters into the case and what is compared on it.
func split(r Result) (label, who string) {
	var parts []string
	for i, p := range r.Params {
		if i == len(r.Params)-1 {
			who = p.Value
		} else {
			parts = append(parts, p.Key+"="+p.Value)
		}
	}
	return strings.Join(parts, " "), who
}

func metric(row []Result, who, unit string) (float64, bool) {
	for _, r := range row {
		if _, w := split(r); w == who {
			v, ok := r.Metrics[unit]
			return v, ok
		}
	}
	return 0, false
}

func across(row []Result, compared []string, unit string, format func(float64) string) string {
	var parts []string
	found := false
	for _, who := range compared {
		text := "-"
		if v, ok := metric(row, who, unit); ok {
			text, found = format(v), true
		}
		parts = append(parts, text)
	}
	if !found {
		return ""
	}
	return strings.Join(parts, " / ")
}

func ratios(row []Result, compared []string) string {
	base, _ := metric(row, compared[0], Throughput)
	if base == 0 {
		return ""
	}
	return across(row, compared[1:], Throughput, func(v float64) string { return Compact(v/base) + "x" })
}

// Compact formats v with about three digits.
func Compact(v float64) string {
	switch {
	case v >= 999_500:
		return fmt.Sprintf("%.3gM", v/1e6)
	case v >= 999.5:
		return fmt.Sprintf("%.3gk", v/1e3)
	case v >= 10:
		return fmt.Sprintf("%.0f", v)
	}
	return hundredths(v)
}

func hundredths(v float64) string { return fmt.Sprintf("%.2f", v) }

// Duration formats nanoseconds with two digits.
func Duration(ns float64) string {
	unit := time.Nanosecond
	for time.Duration(ns) >= 100*unit {
		unit *= 10
	}
	return time.Duration(ns).Round(unit).String()
}
