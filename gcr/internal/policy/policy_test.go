package policy

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

func TestTurn(t *testing.T) {
	for passive, want := range map[int]time.Duration{
		0: time.Millisecond, 3: time.Millisecond, 100: 100 * time.Microsecond, 100_000: shortestTurn,
	} {
		if got := Turn(passive); got != want {
			t.Errorf("Turn(%d) = %v, want %v", passive, got, want)
		}
	}
}

func TestReachedAcrossAWrapAndAJump(t *testing.T) {
	now := int64(math.MaxInt64 - 5)
	for ahead, want := range map[time.Duration]bool{-1: true, 0: true, 10: false, time.Second: false, time.Hour: true} {
		if got := Reached(now, now+int64(ahead)); got != want {
			t.Errorf("a deadline %v ahead: reached is %v", ahead, got)
		}
	}
}

func TestPace(t *testing.T) {
	if Slow(time.Millisecond, 1000) || !Slow(time.Millisecond, 100) || !Slow(time.Millisecond, 0) {
		t.Error("only acquisitions that take microseconds are slow")
	}
	if !Crowding(20*time.Microsecond) || Crowding(8*time.Millisecond) || Crowding(-time.Hour) {
		t.Error("only a quick batch of collisions is crowding")
	}
}

// A bench drives a Governor with noisy rates. Its clock and its count both wrap.
type bench struct {
	Governor
	now   int64
	count uint64
	noise *rand.Rand
}

// soloShare runs for a second at the given acquisitions per microsecond.
func (b *bench) soloShare(solo, shared float64) float64 {
	const tick, ticks = 20 * time.Microsecond, 50_000
	inSolo := 0
	for range ticks {
		rate := shared
		if b.Solo() {
			rate, inSolo = solo, inSolo+1
		}
		b.now += int64(tick)
		b.count += uint64(rate * 20 * (0.9 + 0.2*b.noise.Float64()))
		b.Observe(b.now, b.count)
	}
	return float64(inSolo) / ticks
}

func TestGovernorFollowsTheFasterMode(t *testing.T) {
	for seed := range uint64(5) {
		b := bench{now: math.MaxInt64 - 1e6, count: math.MaxUint64 - 1e4, noise: rand.New(rand.NewPCG(seed, 0))}
		for _, c := range []struct {
			solo, shared float64
			wantSolo     bool
		}{{45, 30, true}, {45, 70, false}, {20, 3, true}, {10, 20, false}} {
			if share := b.soloShare(c.solo, c.shared); c.wantSolo && share < 0.9 || !c.wantSolo && share > 0.1 {
				t.Errorf("seed %d, %+v: solo %.0f%% of the time", seed, c, 100*share)
			}
		}
	}
}

func TestRotaSharesTurnsByWaiters(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 100 {
		waiting, total := make([]int, 2+random.IntN(6)), 0
		for i := range waiting {
			waiting[i] = random.IntN(3) * random.IntN(9)
		}
		waiting[0]++
		for _, n := range waiting {
			total += n
		}
		var r Rota
		turns, changes, last := make([]int, len(waiting)), 0, -1
		for range roundsPerVisit * total {
			node := r.Pick(waiting)
			r.Spend()
			if turns[node]++; node != last {
				changes, last = changes+1, node
			}
		}
		for node, n := range waiting {
			if turns[node] != roundsPerVisit*n || changes > len(waiting) {
				t.Fatalf("waiters %v got turns %v with %d changes of node", waiting, turns, changes)
			}
		}
	}
}
