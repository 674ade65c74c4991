package results

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestLimitsCanBeRaised(t *testing.T) {
	for want, c := range map[string]struct{ runs, cells int }{
		"over 1 MB": {50_000, 1}, "over 1000 different benchmarks": {1500, 1500},
	} {
		text := []byte("gcrlock-format: 1\n")
		for i := range c.runs {
			text = fmt.Appendf(text, "BenchmarkX/g=%d/lock=l 1 5 ops/s\n", i%c.cells)
		}
		path := filepath.Join(t.TempDir(), "results.txt")
		if err := os.WriteFile(path, text, 0o666); err != nil {
			t.Fatal(err)
		}
		if err := (&File{LimitMB: 1}).Load(path); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
		if raised := (File{LimitMB: 2}); raised.Load(path) != nil || raised.Runs() != c.runs {
			t.Errorf("%s: a higher limit read %d runs", want, raised.Runs())
		}
	}
}
