package report

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/gcrlock/gcrlock/bench/internal/results"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
)

// A series is one figure of each case in an experiment.
type series struct{ name, experiment, unit string }

// Servers writes, as SVG, what each server gains from gcr under full load.
func Servers(w io.Writer, file results.File) error {
	closed := func(r results.Result) bool { return r.Param("loop") == "closed" }
	return writeGains(w, file, "Five unmodified servers under full load", closed,
		series{"requests a second", "Servers", results.Throughput}, series{"99th percentile", "Servers", "p99-ns"})
}

// Shapes writes, as SVG, what each program of the shapes experiment gains from gcr.
func Shapes(w io.Writer, file results.File) error {
	return writeGains(w, file, "Programs whose goroutines differ", func(results.Result) bool { return true },
		series{"rate", "Shapes", results.Throughput}, series{"longest wait", "Shapes" + results.Waits, "max-wait-ns"})
}

// writeGains draws a row for each case that is wanted. The row has a mark for each series, on its interval.
func writeGains(w io.Writer, file results.File, title string, wanted func(results.Result) bool, all ...series) error {
	p := plot.New()
	p.Title.Text, p.X.Label.Text = title, "how many times better gcr is than sync"
	var rows []string
	for i, s := range all {
		cases := casesOf(file, func(r results.Result) bool { return r.Experiment == s.experiment && wanted(r) })
		if len(cases) == 0 {
			return fmt.Errorf("the chart needs results of the experiment %s", s.experiment)
		}
		var marks gains
		for _, c := range cases {
			name := c.Cells[0].Params[0].Value
			if !slices.Contains(rows, name) {
				rows = append(rows, name)
			}
			marks = append(marks, gain{c.Gain(c.Cells[len(c.Cells)-1].Cell(), s.unit), 0.2 - 0.4*float64(i) - float64(slices.Index(rows, name))})
		}
		if err := marks.addTo(p, s.name, i); err != nil {
			return err
		}
	}
	if err := addAxes(p, rows); err != nil {
		return err
	}
	svg, err := svgOf(p, 6*vg.Inch, 1.7*vg.Inch+vg.Length(len(rows))*0.36*vg.Inch)
	if err == nil {
		_, err = io.WriteString(w, svg)
	}
	return err
}

func casesOf(file results.File, wanted func(results.Result) bool) (cases []results.Case) {
	for _, set := range file.Sets {
		runs := slices.DeleteFunc(slices.Clone(set.Results), func(r results.Result) bool { return !wanted(r) })
		cases = append(cases, results.Cases(runs)...)
	}
	return cases
}

// addAxes names the rows, and draws a line where gcr and sync are level.
func addAxes(p *plot.Plot, rows []string) error {
	var across, down plot.ConstantTicks
	for x := 1 / mostGain; x <= mostGain; x *= 2 {
		across = append(across, plot.Tick{Value: x, Label: strconv.FormatFloat(x, 'g', -1, 64)})
	}
	for i, name := range rows {
		down = append(down, plot.Tick{Value: -float64(i), Label: name})
	}
	p.X.Scale, p.X.Tick.Marker, p.Y.Tick.Marker = plot.LogScale{}, across, down
	p.X.Min, p.X.Max = min(p.X.Min, 0.5), max(p.X.Max*1.2, 2)
	p.Y.Min, p.Y.Max, p.Legend.Top = 0.3-float64(len(rows)), 1.6, true // room for the legend
	p.Y.Tick.Length, p.Y.Width, p.Y.Padding, p.Legend.Padding = 0, 0, 12, 3
	level, err := plotter.NewLine(plotter.XYs{{X: 1, Y: p.Y.Min}, {X: 1, Y: 0.6}})
	if err == nil {
		level.Dashes = plotutil.Dashes(2)
		p.Add(level)
	}
	return err
}

// mostGain is where the axis ends, either way. A longer interval is cut off there.
const mostGain = 16.0

// A gain is one mark, at height y.
type gain struct {
	results.Ratio
	y float64
}

// gains gives the drawing library its points and their error bars.
type gains []gain

func onAxis(x float64) float64 { return math.Min(math.Max(x, 1/mostGain), mostGain) }

func (g gains) Len() int                { return len(g) }
func (g gains) XY(i int) (x, y float64) { return onAxis(g[i].Mid), g[i].y }

func (g gains) XError(i int) (below, above float64) {
	return onAxis(g[i].Mid) - onAxis(g[i].Low), onAxis(g[i].High) - onAxis(g[i].Mid)
}

// addTo draws g in the nth colour and shape, with each figure written beside its interval.
func (g gains) addTo(p *plot.Plot, name string, n int) error {
	marks, err := plotter.NewScatter(g)
	if err != nil {
		return err
	}
	bars, err := plotter.NewXErrorBars(g)
	if err != nil {
		return err
	}
	var figures plotter.XYLabels
	for _, one := range g {
		figures.XYs = append(figures.XYs, plotter.XY{X: onAxis(one.High), Y: one.y})
		figures.Labels = append(figures.Labels, results.Compact(one.Mid))
	}
	labels, err := plotter.NewLabels(figures)
	if err != nil {
		return err
	}
	colour := lineColours[n%len(lineColours)]
	marks.Color, marks.Shape, marks.Radius, bars.Color, bars.CapWidth = colour, plotutil.Shape(5+n), 3, colour, 0
	labels.Offset = vg.Point{X: 5, Y: -3}
	for i := range labels.TextStyle {
		labels.TextStyle[i].Color, labels.TextStyle[i].Font = colour, font.From(plot.DefaultFont, 8)
	}
	p.Add(bars, marks, labels)
	p.Legend.Add(name, marks)
	return nil
}
