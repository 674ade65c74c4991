package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const docs = "../../../docs"

// labels returns the text in a chart. Its coordinates may differ from one CPU to another in the last digit.
func labels(t *testing.T, path string) (found []string) {
	svg, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return regexp.MustCompile(`>[^<>]*</text>`).FindAllString(string(svg), -1)
}

func TestManualsChartsComeFromTheStoredResults(t *testing.T) {
	dir := t.TempDir()
	if err := run([]string{docs + "/results.txt.gz", dir}); err != nil {
		t.Fatal(err)
	}
	for name := range charts {
		drawn, stored := labels(t, filepath.Join(dir, name)), labels(t, filepath.Join(docs, name))
		if len(drawn) == 0 || !slices.Equal(drawn, stored) {
			t.Errorf("docs/%s is out of date: it has %v, and the results give %v", name, stored, drawn)
		}
	}
}

func TestResultsThatLackAnExperimentAreAnError(t *testing.T) {
	err := run([]string{"../../testdata/format1.txt", t.TempDir()})
	if err == nil || !strings.Contains(err.Error(), "needs results of") {
		t.Errorf("got %v", err)
	}
}
