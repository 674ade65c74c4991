package results

import (
	"strings"
	"testing"
)

// runsOf takes a letter for each run's cell, and its rate.
func runsOf(cells string, rates ...float64) (runs []Result) {
	for i, name := range strings.Split(cells, "") {
		runs = append(runs, Result{"X", []Param{{"g", "1"}, {"lock", name}}, map[string]float64{Throughput: rates[i]}})
	}
	return runs
}

func TestRatiosAreTakenWithinRounds(t *testing.T) {
	for cells, c := range map[string]struct {
		rates []float64
		want  string
	}{
		"abbaababab":   {[]float64{10, 20, 300, 100, 1000, 2000, 10, 20, 10, 40}, "2.00x (2.00-4.00) better"},
		"ababab":       {[]float64{10, 20, 10, 20, 10, 20}, "2.00x inconclusive"},
		"acacacacacab": {[]float64{9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 10, 5}, "0.50x inconclusive"},
		"ababababab":   {[]float64{100, 96, 100, 97, 100, 97, 100, 98, 100, 99}, "0.97x (0.96-0.99) level"},
		"ababababba":   {[]float64{100, 90, 100, 97, 100, 97, 100, 98, 98, 100}, "0.97x (0.90-0.98) worse"},
	} {
		gain := Cases(runsOf(cells, c.rates...))[0].Gain("b", Throughput)
		if got := judged(gain, gain.Verdict()).Text; got != c.want {
			t.Errorf("%s: got %s, want %s", cells, got, c.want)
		}
	}
}

func TestOneGoroutineIsAYardstick(t *testing.T) {
	runs := runsOf("abc", 10, 30, 40)
	runs[2].Params[1].Value = Alone
	table := Tabulate(Cases(runs))[0]
	if last := len(table.Header) - 1; table.Title != "X: a / b" || table.Header[last] != "of one goroutine" || table.Rows[0][last].Text != "0.75x" {
		t.Errorf("got %+v", table)
	}
}
