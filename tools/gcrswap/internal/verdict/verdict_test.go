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
		return Parse(fmt.Appendf(nil, "noise\nBenchmarkX-2 100 %g %s 7 B/op\n", v, unit))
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
	}{{"ns/op", 1, NoDifference}, {"ns/op", 0.5, Faster}, {"ns/op", 2, Slower}, {"req/s", 2, Faster}} {
		right := 0
		for range 400 {
			if Judge(runs(random, c.unit, c.factor))[0].Word == c.want {
				right++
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
		plain = append(plain, Parse(fmt.Appendf(nil, "pkg: m/a\nBenchmarkX 1 %d ns/op\npkg: m/b\nBenchmarkX 1 5 ns/op\n", 200+2*i)))
		swapped = append(swapped, Parse(fmt.Appendf(nil, "pkg: m/a\nBenchmarkX 1 %d ns/op\n", 100+i)))
	}
	var out strings.Builder
	if err := Print(&out, Judge(plain, swapped)); err != nil {
		t.Fatal(err)
	}
	got := strings.Join(strings.Fields(out.String()), " ")
	if want := "a.X 205.0ns/op 102.5ns/op -50.0% (-50.0% to -50.0%) faster b.X not in every run"; !strings.HasSuffix(got, want) {
		t.Errorf("got %s", got)
	}
}
