// Package report draws saved results as one HTML page that needs no other file.
package report

import (
	_ "embed"
	"errors"
	"html/template"
	"io"
	"slices"

	"github.com/gcrlock/gcrlock/bench/internal/results"
)

//go:embed page.html
var pageSource string

var page = template.Must(template.New("page").Parse(pageSource))

type section struct {
	Name     string
	Charts   []template.HTML
	Heatmaps []heatmap
	Table    results.Table
}

// Page writes a section for each experiment in file.
func Page(w io.Writer, file results.File) error {
	var sections []section
	for _, cells := range byExperiment(file) {
		s := section{Name: cells[0].Experiment, Table: results.Tables(cells)[0], Heatmaps: heatmapsOf(cells)}
		for _, c := range chartsOf(cells) {
			svg, err := c.draw()
			if err != nil {
				return err
			}
			s.Charts = append(s.Charts, template.HTML(svg)) // the drawing library escapes its text
		}
		sections = append(sections, s)
	}
	return page.Execute(w, struct {
		Machine  []results.Param
		Sections []section
	}{file.Machine, sections})
}

// Headline writes the chart of the AVL experiment as SVG.
func Headline(w io.Writer, file results.File) error {
	groups := byExperiment(file)
	i := slices.IndexFunc(groups, func(cells []results.Result) bool { return cells[0].Experiment == "AVL" && len(chartsOf(cells)) > 0 })
	if i < 0 {
		return errors.New("-headline needs results of the avl experiment")
	}
	c := chartsOf(groups[i])[0]
	c.title = "An AVL tree behind one lock"
	svg, err := c.draw()
	if err == nil {
		_, err = io.WriteString(w, svg)
	}
	return err
}

func byExperiment(file results.File) [][]results.Result {
	return results.GroupBy(results.Medians(file.Results), func(r results.Result) string { return r.Experiment })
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
