package report

import (
	"cmp"
	"fmt"
	"html/template"
	"math"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/bench/internal/results"
)

// A heatmap has a row for each lock and a column for each load.
type heatmap struct {
	Title   string
	Columns []string
	Rows    []heatRow
}

type heatRow struct {
	Name  string
	Cells []heatCell
}

type heatCell struct {
	Text   string
	Colour template.CSS
}

// normalLock is the lock whose one-goroutine throughput the paper normalises by.
const normalLock = "mcs-stp"

// heatmapsOf returns the paper's three kinds of heat map for one experiment's cases.
func heatmapsOf(cases []results.Case) []heatmap {
	cells := cellsOf(cases)
	if name := cells[0].Experiment; name != "Heatmap" && name != "Wicked" {
		return nil
	}
	rate := func(r results.Result) float64 { return r.Metrics[results.Throughput] }
	caseOf := map[string]results.Case{}
	for _, c := range cases {
		caseOf[c.Cells[0].Case()] = c
	}
	variants := results.GroupBy(cells, results.Result.Cell)
	var speedUps, normalised, unfairness []heatmap
	for i, group := range variants {
		variant := group[0].Cell()
		if i > 0 {
			speedUps = append(speedUps, grid("Speed-up of "+variant, group, func(r results.Result) heatCell {
				if gain := caseOf[r.Case()].Ratio(variant, cells[0].Cell(), results.Throughput); gain.Pairs > 0 {
					return ratioCell(gain.Mid, 100)
				}
				return heatCell{}
			}))
		}
		if n := slices.IndexFunc(group, func(r results.Result) bool { return r.Param("lock") == normalLock && r.Param("g") == "1" }); n >= 0 {
			normalised = append(normalised, grid(variant+": throughput over "+normalLock+" at g=1", group, func(r results.Result) heatCell {
				return ratioCell(rate(r)/rate(group[n]), 10)
			}))
		}
		unfairness = append(unfairness, grid(variant+": unfairness", group, func(r results.Result) heatCell {
			u := r.Metrics["unfairness"]
			return heatCell{fmt.Sprintf("%.2f", u), shade(1 - 2*u)}
		}))
	}
	return slices.Concat(speedUps, normalised, unfairness)
}

func grid(title string, cells []results.Result, paint func(results.Result) heatCell) heatmap {
	column := func(r results.Result) string {
		return strings.ReplaceAll(strings.TrimSpace(label(r, "lock")), " ", "\n")
	}
	h := heatmap{Title: title}
	for _, group := range results.GroupBy(cells, column) {
		h.Columns = append(h.Columns, column(group[0]))
	}
	for _, group := range results.GroupBy(cells, func(r results.Result) string { return r.Param("lock") }) {
		row := heatRow{cmp.Or(group[0].Param("lock"), "?"), make([]heatCell, len(h.Columns))}
		for _, r := range group {
			row.Cells[slices.Index(h.Columns, column(r))] = paint(r)
		}
		h.Rows = append(h.Rows, row)
	}
	return h
}

// ratioCell is at full colour at a ratio of scale or its inverse.
func ratioCell(ratio, scale float64) heatCell {
	switch {
	case math.IsNaN(ratio):
		return heatCell{}
	case math.IsInf(ratio, 1):
		return heatCell{"∞", shade(1)} // the lock that it is divided by finished nothing
	}
	return heatCell{results.Compact(ratio), shade(math.Log(ratio) / math.Log(scale))}
}

// shade goes from orange at -1 through white to blue at 1. The root makes small
// differences visible.
func shade(goodness float64) template.CSS {
	alpha := 0.75 * math.Sqrt(min(math.Abs(goodness), 1))
	if goodness < 0 {
		return template.CSS(fmt.Sprintf("rgba(230,120,20,%.2f)", alpha))
	}
	return template.CSS(fmt.Sprintf("rgba(40,140,220,%.2f)", alpha))
}
