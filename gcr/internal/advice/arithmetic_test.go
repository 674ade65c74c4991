package advice

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

// A change to the constants of Turn should keep these, or change the manual too.
func TestEveryCrowdGetsATurnSoon(t *testing.T) {
	for active := 1; active <= 64; active *= 2 {
		for atGate := 1; atGate <= 1<<16; atGate *= 2 {
			turn := Turn(active, atGate)
			wait := turn * time.Duration(atGate) / time.Duration(active)
			if turn > time.Millisecond || wait > max(2*time.Millisecond, time.Duration(atGate)*20*time.Microsecond) {
				t.Errorf("with %d active and %d at the gate, a turn of %v comes every %v", active, atGate, turn, wait)
			}
			if turn < time.Millisecond && (wait < 1990*time.Microsecond || turn < time.Duration(active)*20*time.Microsecond) {
				t.Errorf("with %d active and %d at the gate, a turn of %v is needlessly short", active, atGate, turn)
			}
		}
	}
}

func TestStrideAimsAtTheEndOfTheTurn(t *testing.T) {
	for ahead, want := range map[time.Duration]int{-1: 1, 10 * time.Microsecond: 11, time.Second: int(ReviewEvery/time.Microsecond) + 1} {
		if got := Stride(ahead, 100, 100*time.Microsecond, 256); got != want {
			t.Errorf("%v ahead: %d, want %d", ahead, got, want)
		}
	}
	if got := Stride(ReviewEvery, 1<<20, 0, 256); got != 256 {
		t.Errorf("%d acquisitions between reviews", got)
	}
}

func TestClockAlwaysMovesOn(t *testing.T) {
	var c Clock
	start := int64(math.MaxInt64 - 5)
	c.Advance(start)
	for _, step := range []struct{ reading, least, most int64 }{
		{start + 1000, 1000, 1000},                         // a wrap
		{start + 900, 1, 1},                                // read before the guard was taken
		{start + 1000, 1, int64(frozenStep)},               // standing still
		{start - int64(time.Minute), 1, int64(frozenStep)}, // another bubble
		{start - int64(time.Minute) + 50, 50, 50},
	} {
		before := c.Now()
		if moved := c.Advance(step.reading) - before; moved < step.least || moved > step.most {
			t.Errorf("%+v: moved by %d", step, moved)
		}
	}
}

func TestSeatsAreLeases(t *testing.T) {
	var s Seats
	seats := make([]Seat, 192)
	claim := func(limit int) (granted int) {
		for i := range seats {
			seats[i] = s.Claim(seats[i], limit)
			if seats[i] != 0 {
				granted++
			}
		}
		return granted
	}
	s.Advance(1)
	for _, limit := range []int{100, 100, 3, 12} { // one visit each sheds a crowd
		if got := claim(limit); got != limit || s.Taken() != limit {
			t.Errorf("%d seats granted and %d taken, of %d", got, s.Taken(), limit)
		}
	}
	for epoch := range int64(3) {
		s.Advance(1 + (epoch+1)*int64(seatEpoch))
		seats[191] = s.Claim(seats[191], 12)
	}
	if s.Taken() != 1 {
		t.Errorf("%d seats are taken after all but one went away", s.Taken())
	}
}

// A bench drives a Governor with noisy rates. Its count wraps.
type bench struct {
	Governor
	now   int64
	count uint64
	noise *rand.Rand
}

// run returns the share of the best throughput that the governor gets over span, where
// rate gives the acquisitions per microsecond of each size.
func (b *bench) run(span time.Duration, most int, rate func(size float64) float64) float64 {
	const tick = 20 * time.Microsecond
	best, sum := 0.0, 0.0
	for size := 1; size <= most; size++ {
		best = max(best, rate(float64(size)))
	}
	for range span / tick {
		r := rate(float64(b.Limit()))
		sum += r
		b.now += int64(tick)
		b.count += uint64(r * 20 * (0.9 + 0.2*b.noise.Float64()))
		if b.Due(b.now) {
			b.Observe(b.now, Load{Acquisitions: b.count, Active: b.Limit(), Gated: 1, Most: most})
		}
	}
	return sum / float64(span/tick) / best
}

// peakAt is a lock that scales to the given size and then collapses.
func peakAt(peak float64) func(float64) float64 {
	return func(size float64) float64 { return 40 * min(size/peak, peak/size) }
}

func TestGovernorFollowsTheBestSize(t *testing.T) {
	for seed := range uint64(5) {
		b := bench{count: math.MaxUint64 - 1e4, noise: rand.New(rand.NewPCG(seed, 0))}
		for _, peak := range []float64{1, 2, 1, 3, 12, 6, 64} {
			if got := b.run(2*time.Second, 192, peakAt(peak)); got < 0.8 {
				t.Errorf("seed %d, peak at %v: %.2f of the best", seed, peak, got)
			}
		}
	}
}

func TestGovernorClimbsQuickly(t *testing.T) {
	b := bench{noise: rand.New(rand.NewPCG(1, 0))}
	b.run(4*time.Millisecond, 192, peakAt(12))
	if b.Settled() < 10 || b.Settled() > 14 {
		t.Errorf("the size is %d after 4 ms", b.Settled())
	}
}

func TestGovernorStopsRestingWhenTheLoadChanges(t *testing.T) {
	b := bench{noise: rand.New(rand.NewPCG(1, 0))}
	b.run(time.Second, 192, peakAt(2))
	for b.phase != resting || time.Duration(b.restEnds-b.now) < 4*glance {
		b.run(sample, 192, peakAt(2))
	}
	b.run(3*glance, 192, peakAt(12))
	if b.Settled() < 8 {
		t.Errorf("the size is %d", b.Settled())
	}
}

// A set that is one too small has a goroutine at the gate only now and then.
func TestGovernorRemembersThatSomebodyWaited(t *testing.T) {
	var g Governor
	for now, gated := int64(0), 1; g.Limit() == 2; now, gated = now+int64(sample), 0 {
		g.Observe(now, Load{Active: 1, Gated: gated, Most: 8})
		if now > int64(time.Millisecond) {
			t.Fatal("no larger size was tried")
		}
	}
}

func TestGovernorKeepsNoSizeThatWasNotFilled(t *testing.T) {
	g := Governor{limit: 1}
	var count uint64
	for now := int64(0); now < int64(time.Second); now += int64(sample) {
		count += 1000 * uint64(g.Limit())
		if g.Due(now) {
			g.Observe(now, Load{Acquisitions: count, Active: 1, Gated: 9, Most: 2})
		}
		if g.Settled() != 1 {
			t.Fatalf("the size is %d at %v", g.Settled(), time.Duration(now))
		}
	}
}

func TestGovernorWastesNoCoreOnATie(t *testing.T) {
	b := bench{Governor: Governor{limit: 32}, noise: rand.New(rand.NewPCG(1, 0))}
	b.run(time.Second, 64, func(size float64) float64 { return 10 * min(size, 3) })
	if b.Settled() > 4 {
		t.Errorf("the size is %d, and 3 would do", b.Settled())
	}
}

const tick = 100 * time.Microsecond

// drive runs g on two cores for span. rate gives the acquisitions in each tick, and active the seats taken.
// It returns the time for which one goroutine alone was allowed.
func drive(g *Governor, span time.Duration, rate func(now time.Duration) int, active func(now time.Duration) int) (alone time.Duration) {
	var count uint64
	for now := tick; now < span; now += tick {
		count += uint64(rate(now))
		if g.Limit() == 1 {
			alone += tick
		}
		if g.Due(int64(now)) {
			g.Observe(int64(now), Load{Acquisitions: count, Active: active(now), Gated: 1, Most: 2})
		}
	}
	return alone
}

// On a server, the collector or another process often takes a core for a while. Two goroutines are then no
// faster than one, and the rate jumps about.
func TestGovernorKeepsEveryPOnANoisyServerAndSeldomTriesFewer(t *testing.T) {
	const span = 20 * time.Second
	var g Governor
	noise, cores, load := rand.New(rand.NewPCG(1, 0)), 2, 1
	alone := drive(&g, span, func(now time.Duration) int {
		if now%(3*tick) == 0 {
			cores = 2 - noise.IntN(5)/4
		}
		if now%glance == 0 {
			load = 1 + noise.IntN(2)
		}
		return 100 * load * min(g.Limit(), cores)
	}, func(time.Duration) int { return g.Limit() })
	if alone > span/50 {
		t.Errorf("one goroutine was alone for %v of %v", alone, span)
	}
}
