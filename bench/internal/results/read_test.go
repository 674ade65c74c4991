package results

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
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

func load(t *testing.T, data []byte) (File, error) {
	path := filepath.Join(t.TempDir(), "results.txt")
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
	var f File
	err := f.Load(path)
	return f, err
}

func TestEveryRunIsReadHoweverTheFileWasSaved(t *testing.T) {
	text := []byte("gcrlock-format: 1\ncpu: x\nBenchmarkX/lock=l 1 5 ops/s\n")
	twice := slices.Concat(text, text)
	wide := []byte("\xff\xfe")
	for _, b := range text {
		wide = append(wide, b, 0)
	}
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	if _, err := w.Write(twice); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		data       []byte
		appendable bool
	}{
		"plain":                            {twice, true},
		"gzipped":                          {zipped.Bytes(), false},
		"UTF-16":                           {slices.Concat(wide, wide[2:]), false},
		"UTF-16 and then UTF-8":            {slices.Concat(wide, text), false},
		"the same, with no final line end": {slices.Concat(wide[:len(wide)-2], text), false},
	} {
		if f, err := load(t, c.data); err != nil || f.Runs() != 2 || len(f.Sets) != 1 || CheckAppendable(c.data) == nil != c.appendable {
			t.Errorf("%s: %d runs, %v, %v", name, f.Runs(), err, CheckAppendable(c.data))
		}
	}
	if _, err := load(t, zipped.Bytes()[:zipped.Len()-5]); !strings.Contains(fmt.Sprint(err), "cut short") {
		t.Errorf("got %v", err)
	}
	if _, err := load(t, wide[2:]); !strings.Contains(fmt.Sprint(err), "save it as UTF-8") {
		t.Errorf("UTF-16 without a byte-order mark: got %v", err)
	}
}

// Finding each header's set by a search would allocate for every earlier set or line.
func TestManyHeadersTakeLinearWork(t *testing.T) {
	for _, key := range []string{"cpu", "core-to-core"} {
		work := func(headers int) float64 {
			var text []byte
			for i := range headers {
				text = fmt.Appendf(text, "gcrlock-format: 1\n%s: %d\nBenchmarkX/lock=l 1 5 ops/s\n", key, i)
			}
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			if f, err := load(t, text); err != nil || f.Runs() != headers {
				t.Fatal(f.Runs(), err)
			}
			runtime.ReadMemStats(&after)
			return float64(after.TotalAlloc - before.TotalAlloc)
		}
		if few, many := work(300), work(3000); many > 15*few {
			t.Errorf("%s: %v bytes for 300 headers, and %v for 3,000", key, few, many)
		}
	}
}

func TestRateUnderZeroIsReadAsZeroWhereEveryCallMissedItsDeadline(t *testing.T) {
	path := filepath.Join(t.TempDir(), "results.txt")
	if err := os.WriteFile(path, []byte("gcrlock-format: 1\nBenchmarkContext/extra=rw-deadlines/lock=a 1 -2 ops/s\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	var file File
	if err := file.Load(path); err != nil || file.Sets[0].Results[0].Metrics[Throughput] != 0 {
		t.Errorf("got %+v, %v", file, err)
	}
}
