// Package report draws saved results as one HTML page that needs no other file.
package report

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"

	"github.com/gcrlock/gcrlock/bench/internal/results"
)

//go:embed page.html
var pageSource string

var page = template.Must(template.New("page").Funcs(template.FuncMap{
	"verdicts": func() []results.Verdict { return results.Verdicts },
}).Parse(pageSource))

type machine struct {
	Name      string
	Simulated bool
	Tally     tally
	Headline  template.HTML
	Sections  []section
	Details   []results.Param
}

type section struct {
	Name, ID string
	Tally    tally
	Charts   []template.HTML
	Heatmaps []heatmap
	Tables   []results.Table
}

// Page writes the verdict on each machine in file, a section for each of its experiments, and its details.
func Page(w io.Writer, file results.File) (err error) {
	machines := make([]machine, len(file.Sets))
	for i, set := range file.Sets {
		machines[i], err = describe(set, i+1)
		if err != nil {
			return err
		}
	}
	return page.Execute(w, machines)
}

// describe returns what the page says of its nth machine.
func describe(set results.Set, n int) (m machine, err error) {
	m.Name, m.Details = strings.TrimSpace(fmt.Sprintf("Machine %d: %s", n, set.Header("cpu"))), details(set.Machine)
	for _, cases := range results.Experiments(set.Results) {
		name := cases[0].Cells[0].Experiment
		s := section{Name: name, ID: name, Tables: results.Tabulate(cases), Heatmaps: heatmapsOf(cases)}
		if n > 1 {
			s.ID += fmt.Sprint("-", n)
		}
		s.Tally = tallyOf(outcomesOf(cases, s.ID))
		for _, c := range chartsOf(cellsOf(cases)) {
			svg, err := c.draw()
			if err != nil {
				return m, err
			}
			s.Charts = append(s.Charts, template.HTML(svg)) // the drawing library escapes its text
		}
		if m.Headline == "" && len(s.Charts) > 0 {
			m.Headline = s.Charts[0]
		}
		m.Simulated = m.Simulated || strings.HasPrefix(name, results.Simulated)
		m.Sections, m.Tally = append(m.Sections, s), append(m.Tally, s.Tally...)
	}
	m.Tally = tallyOf(m.Tally)
	if c := headlineOf(set); c != nil {
		svg, err := c.draw()
		m.Headline = template.HTML(svg)
		return m, err
	}
	return m, nil
}

// details has one line for each key of a header. Those that are measured have a value for each session.
func details(header []results.Param) (lines []results.Param) {
	values := map[string][]string{}
	for _, p := range header {
		if values[p.Key] == nil {
			lines = append(lines, p)
		}
		values[p.Key] = append(values[p.Key], p.Value)
	}
	for i, line := range lines {
		lines[i].Value = strings.Join(values[line.Key], "; ")
	}
	return lines
}

// headlineOf returns the chart of the AVL experiment, or nil.
func headlineOf(set results.Set) *chart {
	runs := slices.DeleteFunc(slices.Clone(set.Results), func(r results.Result) bool { return r.Experiment != "AVL" })
	if len(runs) == 0 {
		return nil
	}
	charts := chartsOf(results.Medians(runs))
	if len(charts) == 0 {
		return nil
	}
	charts[0].title = "An AVL tree behind one lock"
	return &charts[0]
}

// Headline writes the chart of the AVL experiment as SVG.
func Headline(w io.Writer, file results.File) error {
	var charts []*chart
	for _, set := range file.Sets {
		if c := headlineOf(set); c != nil {
			charts = append(charts, c)
		}
	}
	if len(charts) != 1 {
		return fmt.Errorf("-headline needs results of the avl experiment from one machine, and has them from %d", len(charts))
	}
	svg, err := charts[0].draw()
	if err == nil {
		_, err = io.WriteString(w, svg)
	}
	return err
}

func cellsOf(cases []results.Case) (cells []results.Result) {
	for _, c := range cases {
		cells = append(cells, c.Cells...)
	}
	return cells
}

// label joins r's parameters, less the last and those named.
func label(r results.Result, without ...string) (text string) {
	for _, p := range r.Params[:max(len(r.Params)-1, 0)] {
		if !slices.Contains(without, p.Key) {
			text += " " + p.Key + "=" + p.Value
		}
	}
	return text
}
