// Package report draws saved results as one HTML page that needs no other file.
package report

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"

	"github.com/gcrlock/gcrlock/bench/internal/results"
)

//go:embed page.html
var pageSource string

var page = template.Must(template.New("page").Parse(pageSource))

type machine struct {
	Header   []results.Param
	Sections []section
}

type section struct {
	Name, ID string
	Charts   []template.HTML
	Heatmaps []heatmap
	Table    results.Table
}

// Page writes a part for each machine in file, with a section for each experiment.
func Page(w io.Writer, file results.File) error {
	var machines []machine
	for i, set := range file.Sets {
		m := machine{Header: set.Machine}
		for _, cells := range byExperiment(set) {
			name := cells[0].Experiment
			s := section{Name: name, ID: name, Table: results.Tables(cells)[0], Heatmaps: heatmapsOf(cells)}
			if i > 0 {
				s.ID += fmt.Sprint("-", i+1)
			}
			for _, c := range chartsOf(cells) {
				svg, err := c.draw()
				if err != nil {
					return err
				}
				s.Charts = append(s.Charts, template.HTML(svg)) // the drawing library escapes its text
			}
			m.Sections = append(m.Sections, s)
		}
		machines = append(machines, m)
	}
	return page.Execute(w, machines)
}

// Headline writes the chart of the AVL experiment as SVG.
func Headline(w io.Writer, file results.File) error {
	var charts []chart
	for _, set := range file.Sets {
		for _, cells := range byExperiment(set) {
			if all := chartsOf(cells); cells[0].Experiment == "AVL" && len(all) > 0 {
				charts = append(charts, all[0])
			}
		}
	}
	if len(charts) != 1 {
		return fmt.Errorf("-headline needs results of the avl experiment from one machine, and has them from %d", len(charts))
	}
	charts[0].title = "An AVL tree behind one lock"
	svg, err := charts[0].draw()
	if err == nil {
		_, err = io.WriteString(w, svg)
	}
	return err
}

func byExperiment(set results.Set) [][]results.Result {
	return results.GroupBy(results.Medians(set.Results), func(r results.Result) string { return r.Experiment })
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

// compared returns the value of r's last parameter, which names the lock or its variant.
func compared(r results.Result) string {
	if len(r.Params) == 0 {
		return ""
	}
	return r.Params[len(r.Params)-1].Value
}
