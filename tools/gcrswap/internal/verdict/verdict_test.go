package verdict

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// runs draws from a machine whose speed drifts, and that now and then stalls.
func runs(random *rand.Rand, unit string, factor float64) (plain, swapped []Run) {
	draw := func(v float64) Run {
		if v *= 1 + 0.1*random.Float64(); random.IntN(20) == 0 {
			v *= 1.5
		}
		return new(Reader).Benchmarks(fmt.Appendf(nil, "noise\nBenchmarkX-2 100 %g %s 7 B/op\n", v, unit))
	}
	for range 10 {
		mood := 100 + 20*random.Float64()
		plain, swapped = append(plain, draw(mood)), append(swapped, draw(mood*factor))
	}
	return plain, swapped
}

func TestVerdicts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for _, c := range []struct {
		unit   string
		factor float64
		want   Word
	}{{"ns/op", 1, Inconclusive}, {"tps", 5, Faster}, {"widgets", 2, Changed}, {"ns/op", 0.5, Faster}, {"ns/op", 2, Slower}, {"req/s", 2, Faster}} {
		right := 0
		for range 400 {
			plain, swapped := runs(random, c.unit, c.factor)
			line := new(Reader).Judge(plain, swapped, len(plain))[0]
			if line.Word == c.want || c.want == Inconclusive && line.Word == Level {
				right++
			}
			if line.Word == Level && (line.Low < 0.95 || line.High > 1.05) || line.Ratio() < line.Low || line.Ratio() > line.High {
				t.Fatalf("%+v", line)
			}
		}
		if right < 390 {
			t.Errorf("%+v: right %d times in 400", c, right)
		}
	}
}

func TestLinesAndGaps(t *testing.T) {
	var plain, swapped []Run
	for i := range 6 {
		plain = append(plain, new(Reader).Benchmarks(fmt.Appendf(nil, "pkg: m/a\nBenchmarkX 1 %d ns/op\npkg: m/b\nBenchmarkX 1 5 ns/op\n", 200+2*i)))
		swapped = append(swapped, new(Reader).Benchmarks(fmt.Appendf(nil, "pkg: m/a\nBenchmarkX 1 %d ns/op\n", 100+i)))
	}
	var out strings.Builder
	if err := Print(&out, new(Reader).Judge(plain, swapped, 6)); err != nil {
		t.Fatal(err)
	}
	got := strings.Join(strings.Fields(out.String()), " ")
	if want := "a.X 205.0ns/op 102.5ns/op -50.0% (-50.0% to -50.0%) faster b.X not in every run"; !strings.HasSuffix(got, want) {
		t.Errorf("got %s", got)
	}
}

func TestLaterRoundsSettleOneBenchmark(t *testing.T) {
	var r Reader
	var plain, swapped []Run
	for i := range 60 {
		quiet, noisy := "", 100
		if i < 6 {
			quiet, noisy = "BenchmarkQuiet 1 9 ns/op 1 p99-ms 0 B/op\n", 70+60*(i%2)
		}
		plain = append(plain, r.Benchmarks(fmt.Appendf(nil, "%sBenchmarkA/x.y-2 1 100 ns/op", quiet)))
		swapped = append(swapped, r.Benchmarks(fmt.Appendf(nil, "%sBenchmarkA/x.y-2 1 %d ns/op", strings.Replace(quiet, " 1 p", " 3 p", 1), noisy)))
	}
	if got := Pattern(With(r.Judge(plain[:6], swapped[:6], 6), Inconclusive)); got != `^BenchmarkA$/^x\.y(-2)?$` {
		t.Errorf("the undecided are %s", got)
	}
	var out strings.Builder
	lines := r.Judge(plain, swapped, 6)
	if err := Print(&out, lines); err != nil || len(With(lines, Level)) != 2 || !strings.Contains(out.String(), "worse") || strings.Contains(out.String(), "B/op") {
		t.Errorf("%v\n%s", err, &out)
	}
	if got := fmt.Sprint(Changes(lines, Slower)); got != "[Quiet (p99-ms +200.0%)]" {
		t.Error(got)
	}
}
