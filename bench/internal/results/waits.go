package results

import (
	"fmt"
	"slices"
	"strings"
)

// Waits ends the name of every experiment that is made of another's long runs. Those time waits,
// and their rates are not compared.
const Waits = "Waits"

// waitFigures are the units that measure a wait, in the order of their rows.
var waitFigures = []struct{ unit, name string }{
	{"p50-ns", "p50"},
	{"p99-ns", "p99"},
	{"p99.9-ns", "p99.9"},
	{"max-wait-ns", "longest"},
	{"visitor-p50-ns", "visitor p50"},
	{"visitor-p99-ns", "visitor p99"},
	{"late-p99-ns", "past deadline p99"},
	{"late-max-ns", "past deadline longest"},
	{"light-p50-ns", "light request p50"},
	{"light-p99-ns", "light request p99"},
}

// tabulateWaits has a row for each wait that a case measured. Its ratios are of times, so less is better.
func tabulateWaits(cases []Case) Table {
	names := Contenders(cases)
	t := Table{
		Title:  fmt.Sprintf("%s, waits (less is better): %s", strings.TrimSuffix(cases[0].Cells[0].Experiment, Waits), strings.Join(names, " / ")),
		Header: slices.Concat([]string{"case", "wait", "median of runs"}, names[min(1, len(names)):], []string{"rounds"}),
	}
	for _, c := range cases {
		for _, f := range waitFigures {
			medians := across(names, f.unit, Duration)(c)
			if medians.Text == "" {
				continue
			}
			row := []Entry{{Text: c.Label()}, {Text: f.name}, medians}
			for _, name := range names[1:] {
				row = append(row, judged(c.Ratio(name, names[0], f.unit), c.Ratio(names[0], name, f.unit).Verdict()))
			}
			t.Rows = append(t.Rows, append(row, Entry{Text: fmt.Sprint(c.Rounds())}))
		}
	}
	return t
}
