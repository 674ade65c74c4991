package verdict

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"golang.org/x/perf/benchunit"
)

// Print writes lines as a table. A benchmark's further figures go below it.
func Print(w io.Writer, lines []Line) error {
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(tw, "benchmark\tplain\tswapped\tchange (95% interval)\tcontrol\tverdict")
	for _, l := range lines {
		l.print(tw, l.Name, l.Word)
		for _, s := range l.States {
			fmt.Fprintf(tw, "  in %d runs\t%s\t%s\t%s\t\t\n", s.Runs, l.Show(s.Plain), l.Show(s.Swapped), percent(s.Ratio))
		}
		for _, f := range l.Others {
			if f.matters() {
				f.print(tw, "  "+strings.TrimSuffix(f.Unit, inSeconds), cmp.Or(map[Word]Word{Faster: "better", Slower: "worse"}[f.Word], f.Word))
			}
		}
	}
	if err := tw.Flush(); err != nil || !slices.ContainsFunc(lines, func(l Line) bool { return l.States != nil }) {
		return err
	}
	_, err := fmt.Fprintln(w, "The machine changed speed during these runs. The indented rows give the result in each of its states,\nand leave out the runs during which it changed.")
	return err
}

// matters leaves out the figures that go test adds: its rate of bytes, which repeats the time, and
// allocations that have not changed.
func (f Figure) matters() bool {
	return f.Unit != "B/s" && (f.Word == Faster || f.Word == Slower || !slices.Contains([]string{"B/op", "allocs/op"}, f.Unit))
}

func (f Figure) print(w io.Writer, name string, word Word) {
	if f.Runs == 0 {
		fmt.Fprintf(w, "%s\t\t\t\t\t%s\n", name, word)
		return
	}
	fmt.Fprintf(w, "%s\t%s\t%s\t%s (%s to %s)\t%s\t%s\n",
		name, f.Show(f.Plain), f.Show(f.Swapped), percent(f.Ratio), percent(f.Low), percent(f.High), percent(f.Control), word)
}

func percent(ratio float64) string {
	if ratio > 1e6 { // from zero
		return "+Inf%"
	}
	return fmt.Sprintf("%+.1f%%", 100*(ratio-1))
}

// Show formats a value in f's unit.
func (f Figure) Show(v float64) string {
	scaled := benchunit.Scale(v, benchunit.ClassOf(f.Unit))
	if strings.HasSuffix(f.Unit, inSeconds) {
		return scaled + "s"
	}
	if rest, ok := strings.CutPrefix(f.Unit, "sec/"); ok {
		return scaled + "s/" + rest
	}
	return scaled + " " + f.Unit
}

// Changes lists every figure that has the given verdict, with its change.
func Changes(lines []Line, word Word) (changes []string) {
	for _, l := range lines {
		for i, f := range append([]Figure{l.Figure}, l.Others...) {
			if f.Word == word && (i == 0 || f.matters()) {
				changes = append(changes, fmt.Sprintf("%s (%s %s)", l.Name, strings.TrimSuffix(f.Unit, inSeconds), percent(f.Ratio)))
			}
		}
	}
	return changes
}
