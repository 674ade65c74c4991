package main

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

// oddName has markup, letters outside ASCII, invalid UTF-8, control characters, and a code point that XML forbids.
const (
	oddName      = "<b>&\"é世\xff\x00\x1b\x7f\u009b\uffff"
	oddNameShown = `<b>&"é世\xff\x00\x1b\x7f\xc2\x9b\xef\xbf\xbf`
)

func requirePrintable(t *testing.T, what, text string) {
	t.Helper()
	isControl := func(r rune) bool { return unicode.IsControl(r) && r != '\n' && r != '\t' }
	if !utf8.ValidString(text) || strings.ContainsFunc(text, isControl) {
		t.Errorf("%s has invalid UTF-8 or a control character", what)
	}
}

// textOfSVG parses an SVG document, and returns the text that it shows.
func textOfSVG(t *testing.T, svg string) (text string) {
	t.Helper()
	decoder := xml.NewDecoder(strings.NewReader(svg))
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return text
		}
		if err != nil {
			t.Fatal(err)
		}
		if data, ok := token.(xml.CharData); ok {
			text += string(data)
		}
	}
}

func TestReportShowsOddNamesAsText(t *testing.T) {
	saved := "gcrlock-format: 1\ncpu: " + oddName + "\n"
	for _, g := range []int{1, 4} {
		saved += fmt.Sprintf("BenchmarkAVL/g=%d/lock=%s\t1\t100 ops/s\n", g, oddName)
	}
	pagePath, chartPath := writeFile(t, ""), writeFile(t, "")
	if _, err := bench(t.Context(), "report -o "+pagePath+" -headline "+chartPath+" "+writeFile(t, saved)); err != nil {
		t.Fatal(err)
	}
	page, pageErr := os.ReadFile(pagePath)
	chart, chartErr := os.ReadFile(chartPath)
	if err := errors.Join(pageErr, chartErr); err != nil {
		t.Fatal(err)
	}
	requirePrintable(t, "the page", string(page))
	requirePrintable(t, "the chart", string(chart))
	if text := textOfSVG(t, string(chart)); !strings.Contains(text, oddNameShown) {
		t.Errorf("the chart shows %q, which lacks %q", text, oddNameShown)
	}
	if strings.Contains(string(page), `<b>&`) {
		t.Error("the page has a name as markup")
	}
}

func TestReportErrorShowsOddNamesAsText(t *testing.T) {
	saved := writeFile(t, "gcrlock-format: "+oddName+"\nBenchmarkAVL/g=1/lock=l 1 100 ops/s\n")
	if _, err := bench(t.Context(), "report -o "+writeFile(t, "")+" "+saved); !strings.Contains(fmt.Sprint(err), oddNameShown) {
		t.Errorf("got %q", err)
	}
}
