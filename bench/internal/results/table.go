package results

import (
	"fmt"
	"slices"
	"strings"
)

// A Table sets the cells of one experiment side by side.
type Table struct {
	Title  string
	Header []string
	Rows   [][]Entry
}

// An Entry is one place in a Table.
type Entry struct {
	Text    string
	Verdict Verdict // if it is a gain
}

// Alone is the cell in which one goroutine has gcr.Mutex to itself. It is a yardstick for the
// second cell, and no contender.
const Alone = "gcr.Mutex-alone"

var columns = []struct {
	unit, heading string
	format        func(float64) string
}{
	{"cores", "cores", hundredths},
	{"unfairness", "unfairness", hundredths},
	{"unscheduled", "never ran", func(v float64) string { return fmt.Sprintf("%.0f", v) }},
	{"first-group-ops/s", "first group/s", Compact},
	{"last-group-ops/s", "last group/s", Compact},
	{"node-changes/handover", "node changes", hundredths},
	{"moves/op", "line moves", hundredths},
	{"handoff-ns", "hand-off", Duration},
	{"bystander-ops/s", "bystanders/s", Compact},
}

// Experiments sorts runs into the cases of each experiment.
func Experiments(runs []Result) (experiments [][]Case) {
	for _, group := range GroupBy(runs, func(r Result) string { return r.Experiment }) {
		experiments = append(experiments, Cases(group))
	}
	return experiments
}

// Contenders returns the cells of one experiment's cases, baseline first.
func Contenders(cases []Case) (names []string) {
	seen := map[string]bool{Alone: true}
	for _, c := range cases {
		for _, cell := range c.Cells {
			if name := cell.Cell(); !seen[name] {
				names, seen[name] = append(names, name), true
			}
		}
	}
	return names
}

// Tabulate makes the tables of one experiment's cases: one of rates and one of waits, if it measured them.
func Tabulate(cases []Case) (tables []Table) {
	if !strings.HasSuffix(cases[0].Cells[0].Experiment, Waits) {
		tables = append(tables, tabulateRates(cases))
	}
	if waits := tabulateWaits(cases); len(waits.Rows) > 0 {
		tables = append(tables, waits)
	}
	return tables
}

// tabulateRates has a row for each case. It leaves out columns that would be empty.
func tabulateRates(cases []Case) Table {
	names := Contenders(cases)
	t := Table{Title: cases[0].Cells[0].Experiment + ": " + strings.Join(names, " / "), Rows: make([][]Entry, len(cases))}
	add := func(heading string, entry func(Case) Entry) {
		if !slices.ContainsFunc(cases, func(c Case) bool { return entry(c).Text != "" }) {
			return
		}
		t.Header = append(t.Header, heading)
		for i, c := range cases {
			t.Rows[i] = append(t.Rows[i], entry(c))
		}
	}
	add("case", func(c Case) Entry { return Entry{Text: c.Label()} })
	add(Throughput, across(names, Throughput, Compact))
	for _, name := range names[min(1, len(names)):] {
		add(name, func(c Case) Entry {
			gain := c.Ratio(name, names[0], Throughput)
			return judged(gain, gain.Verdict())
		})
	}
	add("rounds", func(c Case) Entry { return Entry{Text: fmt.Sprint(c.Rounds())} })
	if len(names) > 1 {
		add("of one goroutine", func(c Case) (e Entry) {
			if r := c.Ratio(names[1], Alone, Throughput); r.Pairs > 0 {
				e.Text = r.String()
			}
			return e
		})
	}
	for _, column := range columns {
		if slices.ContainsFunc(cases, func(c Case) bool {
			return slices.ContainsFunc(c.Cells, func(r Result) bool { return r.Metrics[column.unit] != 0 })
		}) {
			add(column.heading, across(names, column.unit, column.format))
		}
	}
	return t
}

func judged(r Ratio, v Verdict) Entry {
	if r.Pairs == 0 {
		return Entry{}
	}
	return Entry{fmt.Sprint(r, " ", v), v}
}

// across returns a column that has each cell's median.
func across(names []string, unit string, format func(float64) string) func(Case) Entry {
	return func(c Case) Entry {
		parts, found := make([]string, len(names)), false
		for i, name := range names {
			parts[i] = "-"
			if v, ok := c.Figure(name, unit); ok {
				parts[i], found = format(v), true
			}
		}
		if !found {
			return Entry{}
		}
		return Entry{Text: strings.Join(parts, " / ")}
	}
}
