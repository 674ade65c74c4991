package figures

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestMemoryIsBoundedAndNothingIsLost(t *testing.T) {
	p := Profile{most: 100}
	for node := range int32(300) {
		p.Add(&Key{Lock: "lock", Node: node}, Values{Contentions: 1})
	}
	records, total := p.Snapshot(), int64(0)
	for _, r := range records {
		total += r.Values[Contentions]
	}
	if len(records) != 101 || total != 300 {
		t.Errorf("%d records hold %d contentions", len(records), total)
	}
}

func TestWeightsEstimateTheWhole(t *testing.T) {
	defer SetWaitRate(0)
	SetWaitRate(10)
	waits, ahead := int64(0), int64(0)
	for range 100_000 {
		if s := DrawSample(); s != nil {
			waits += s.weight
		}
		ahead += drawAhead(3)
	}
	if waits < 90_000 || waits > 110_000 || ahead < 290_000 || ahead > 310_000 { // ten standard deviations
		t.Errorf("100000 draws stand for %d waits, and a stride of 3 passes %d holds", waits, ahead)
	}
}

func TestBoundsOfHolds(t *testing.T) {
	for length, want := range map[time.Duration]time.Duration{0: 32, 32: 32, 33: 48, 48: 48, 49: 64, 1025: 1536, forever: 1 << 62} {
		if got := boundOf(length); got != want {
			t.Errorf("%d has the bound %d, want %d", length, got, want)
		}
	}
}

func TestOldestWaiterIsKnownWhoeverLeaves(t *testing.T) {
	type waiter struct {
		since  int64
		cohort Cohort
	}
	random := rand.New(rand.NewPCG(1, 2))
	a, now := ages{newest: 1<<32 - 1000}, int64(time.Hour)
	var waiting []waiter
	for range 100_000 {
		now += random.Int64N(int64(grain))
		if n := len(waiting); random.IntN(40) >= n {
			waiting = append(waiting, waiter{now, a.join(now, int32(n))})
		} else {
			i := random.IntN(n)
			a.leave(waiting[i].cohort)
			waiting = append(waiting[:i], waiting[i+1:]...)
		}
		if len(waiting) > 0 {
			if early := waiting[0].since - a.oldest(); early < 0 || early >= int64(grain) || cap(a.older) > 256 {
				t.Fatalf("the oldest wait is %d ns too long, and there is room for %d cohorts", early, cap(a.older))
			}
		}
	}
}
