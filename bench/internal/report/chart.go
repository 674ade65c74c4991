package report

import (
	"cmp"
	"image/color"
	"slices"
	"strconv"
	"strings"

	"github.com/gcrlock/gcrlock/bench/internal/results"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

func init() { plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"} }

// A chart has a line for each lock or variant among cells.
type chart struct {
	title, xKey, xName, unit string
	cells                    []results.Result
}

// chartsOf returns a chart for each sweep in one experiment's cells.
func chartsOf(cells []results.Result) (charts []chart) {
	c := chart{xKey: "g", xName: "goroutines", unit: results.Throughput}
	switch cells[0].Experiment {
	case "Handoff":
		c.unit = "handoff-ns"
	case "Instances":
		c.xKey, c.xName = "instances", "processes"
	case "AVL", "Saturated", "RW", "Throughput", "LevelDB", "LRU", results.Simulated + "Mutex", results.Simulated + "RW":
	default:
		return nil
	}
	cells = slices.DeleteFunc(slices.Clone(cells), func(r results.Result) bool { return c.x(r) < 1 || r.Cell() == results.Alone })
	for _, c.cells = range results.GroupBy(cells, func(r results.Result) string { return label(r, c.xKey) }) {
		c.title = label(c.cells[0], c.xKey)
		if slices.ContainsFunc(c.cells, func(r results.Result) bool { return c.x(r) != c.x(c.cells[0]) }) {
			if strings.HasPrefix(c.cells[0].Experiment, results.Simulated) {
				c.title = "simulated:" + label(c.cells[0], c.xKey, "writes")
			}
			charts = append(charts, c)
		}
	}
	return charts
}

func (c chart) x(r results.Result) float64 {
	n, _ := strconv.Atoi(r.Param(c.xKey))
	return float64(n)
}

// lineColours stay apart for colour-blind readers.
var lineColours = []color.Color{color.RGBA{213, 94, 0, 255}, color.RGBA{0, 114, 178, 255}, color.RGBA{0, 158, 115, 255}}

func (c chart) draw() (string, error) {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = c.title, c.xName, c.unit
	p.X.Scale, p.Y.Tick.Marker, p.Legend.Top = plot.LogScale{}, plot.TickerFunc(compactTicks), true
	var ticks plot.ConstantTicks
	for i, series := range results.GroupBy(c.cells, results.Result.Cell) {
		slices.SortFunc(series, func(a, b results.Result) int { return cmp.Compare(c.x(a), c.x(b)) })
		var points plotter.XYs
		for _, r := range series {
			points = append(points, plotter.XY{X: c.x(r), Y: r.Metrics[c.unit]})
			if tick := (plot.Tick{Value: c.x(r), Label: r.Param(c.xKey)}); !slices.Contains(ticks, tick) {
				ticks = append(ticks, tick)
			}
		}
		line, marks, err := plotter.NewLinePoints(points)
		if err != nil {
			return "", err
		}
		line.Color, line.Width = lineColours[i%len(lineColours)], vg.Points(1.5)
		marks.Color, marks.Shape = line.Color, plotutil.Shape(i)
		p.Add(line, marks)
		p.Legend.Add(series[0].Cell(), line, marks)
	}
	p.X.Tick.Marker, p.Y.Min, p.Y.Max = ticks, 0, max(p.Y.Max*1.35, 1) // room for the legend
	return svgOf(p, 4.5*vg.Inch, 3.2*vg.Inch)
}

func svgOf(p *plot.Plot, width, height vg.Length) (string, error) {
	// Labels overhang the plot, by more where the viewer has to use a wider font.
	const margin = 10
	canvas := vgsvg.New(width, height)
	p.Draw(draw.Crop(draw.New(canvas), margin, -margin, margin, -margin))
	var svg strings.Builder
	if _, err := canvas.WriteTo(&svg); err != nil {
		return "", err
	}
	_, body, _ := strings.Cut(svg.String(), "<svg")
	return "<svg" + strings.ReplaceAll(body, "font-family:Liberation Sans", "font-family:Liberation Sans,Arial,sans-serif"), nil
}

func compactTicks(low, high float64) []plot.Tick {
	ticks := plot.DefaultTicks{}.Ticks(low, high)
	for i, tick := range ticks {
		if tick.Label != "" && tick.Value == 0 {
			ticks[i].Label = "0"
		} else if tick.Label != "" {
			ticks[i].Label = results.Compact(tick.Value)
		}
	}
	return ticks
}
