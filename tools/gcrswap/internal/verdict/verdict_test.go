package verdict

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

func read(format string, args ...float64) Run {
	for _, v := range args {
		format = strings.Replace(format, "%", fmt.Sprint(v), 1)
	}
	return new(Reader).Benchmarks([]byte(format))
}

func table(t *testing.T, lines []Line) string {
	var out strings.Builder
	if err := Print(&out, lines); err != nil {
		t.Fatal(err)
	}
	return strings.Join(strings.Fields(out.String()), " ")
}

// A machine gives the figure of the plain build and of the swapped one, in the nth round.
type machine func(n int) (plain, swapped float64)

// rounds draws ten from a machine whose speed also wanders, and that now and then stalls.
func (m machine) rounds(random *rand.Rand, unit string) (rounds []Round) {
	for n := range 10 {
		mood := 1 + 0.1*random.Float64()
		draw := func(v float64) Run {
			v *= mood * (1 + 0.1*random.Float64())
			if random.IntN(50) == 0 {
				v *= 1.5
			}
			return read("noise\nBenchmarkX-2 100 % "+unit+" 7 B/op\n", v)
		}
		plain, swapped := m(n)
		rounds = append(rounds, Round{draw(plain), draw(swapped), draw(plain)})
	}
	return rounds
}

func steady(factor float64) machine { return func(int) (_, _ float64) { return 100, 100 * factor } }

// drifting is twice as slow from the fifth round on.
func drifting(early, late float64) machine {
	return func(n int) (_, _ float64) {
		if n < 4 {
			return 100, 100 * early
		}
		return 200, 200 * late
	}
}

func TestVerdictsWithAKnownAnswer(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for _, c := range []struct {
		name, unit string
		machine
		want   Word
		drifts bool
	}{
		{"no effect", "ns/op", steady(1), Inconclusive, false},
		{"a gain", "ns/op", steady(0.5), Faster, false},
		{"a small gain", "ns/op", steady(0.8), Faster, false},
		{"a loss", "ns/op", steady(2), Slower, false},
		{"a higher rate", "req/s", steady(2), Faster, false},
		{"an unknown unit", "widgets", steady(2), Changed, false},
		{"drift alone", "ns/op", drifting(1, 1), Inconclusive, true},
		{"a gain in both states", "ns/op", drifting(0.5, 0.5), Faster, true},
		{"a gain in one state", "ns/op", drifting(1, 0.5), Varies, true},
	} {
		right := 0
		for range 400 {
			line := new(Reader).Judge(c.rounds(random, c.unit), 10, nil)[0]
			if (line.Word == c.want || c.want == Inconclusive && line.Word == Level) && line.States != nil == c.drifts {
				right++
			}
			if line.Ratio < line.Low || line.Ratio > line.High {
				t.Fatalf("%+v", line)
			}
		}
		t.Logf("%s: right %d times in 400", c.name, right)
		if right < 360 {
			t.Fail()
		}
	}
}

func TestChangeThatTheControlShowsIsNone(t *testing.T) {
	var rounds []Round
	for range 10 {
		rounds = append(rounds, Round{read("BenchmarkX 1 100 ns/op"), read("BenchmarkX 1 120 ns/op"), read("BenchmarkX 1 112 ns/op")})
	}
	if got := table(t, new(Reader).Judge(rounds, 10, nil)); !strings.HasSuffix(got, "+20.0% (+20.0% to +20.0%) +12.0% inconclusive") {
		t.Error(got)
	}
}

func TestTableGivesEachStateOfAMachineThatDrifts(t *testing.T) {
	var rounds []Round
	for n := range 10 {
		plain, swapped := drifting(1, 0.5)(n)
		rounds = append(rounds, Round{read("BenchmarkX 1 % ns/op", plain), read("BenchmarkX 1 % ns/op", swapped), read("BenchmarkX 1 % ns/op", plain)})
	}
	got := table(t, new(Reader).Judge(rounds, 10, nil))
	for _, want := range []string{"depends on the machine", "in 4 runs 100.0ns/op 100.0ns/op +0.0%", "in 6 runs 200.0ns/op 100.0ns/op -50.0%", "The machine changed"} {
		if !strings.Contains(got, want) {
			t.Errorf("no %q in %s", want, got)
		}
	}
}

func TestLinesAndGaps(t *testing.T) {
	var rounds []Round
	for i := range 6 {
		plain := read("pkg: m/a\nBenchmarkX 1 % ns/op\npkg: m/b\nBenchmarkX 1 5 ns/op\n", 200+2*float64(i))
		rounds = append(rounds, Round{plain, read("pkg: m/a\nBenchmarkX 1 % ns/op\n", 100+float64(i)), plain})
	}
	got := table(t, new(Reader).Judge(rounds, 6, []Benchmark{{"m/b", "Y"}}))
	if want := "a.X 205.0ns/op 102.5ns/op -50.0% (-50.0% to -50.0%) +0.0% faster b.X not in every run b.Y not affected"; !strings.HasSuffix(got, want) {
		t.Errorf("got %s", got)
	}
}

func TestLaterRoundsSettleOneBenchmark(t *testing.T) {
	var r Reader
	var rounds []Round
	for i := range 60 {
		quiet, noisy := "", 100
		if i < 6 {
			quiet, noisy = "BenchmarkQuiet 1 9 ns/op 1 p99-ms 0 B/op\n", 70+60*(i%2)
		}
		plain := read(quiet + "BenchmarkA/x.y-2 1 100 ns/op")
		rounds = append(rounds, Round{plain, read(strings.Replace(quiet, " 1 p", " 3 p", 1)+"BenchmarkA/x.y-2 1 % ns/op", float64(noisy)), plain})
	}
	if got := Pattern(BenchmarksOf(With(r.Judge(rounds[:6], 6, nil), Inconclusive))...); got != `^BenchmarkA$/^x\.y(-2)?$` {
		t.Errorf("the undecided are %s", got)
	}
	lines := r.Judge(rounds, 6, nil)
	if got := table(t, lines); len(With(lines, Level)) != 2 || !strings.Contains(got, "worse") || strings.Contains(got, "B/op") {
		t.Error(got)
	}
	if got := fmt.Sprint(Changes(lines, Slower)); got != "[Quiet (p99-ms +200.0%)]" {
		t.Error(got)
	}
}

func TestUntouched(t *testing.T) {
	output := strings.ReplaceAll("!\npkg: m\nBenchmarkA\nBenchmarkA-2 1 5 ns/op\nBenchmarkB\n!\nBenchmarkB/x\nBenchmarkB/x-2 1 5 ns/op\n"+
		"BenchmarkB/y\nno newline!\nBenchmarkB/y-2 1 5 ns/op\n", "!", Marker)
	if got := fmt.Sprint(new(Reader).Untouched([]byte(output))); got != "[{m A-2} {m B/x-2}]" {
		t.Error(got)
	}
}
