package clock

import (
	"testing"
	"time"
)

func TestCoarseClockStillTimesATurn(t *testing.T) {
	const turn = 20 * time.Microsecond
	for _, tick := range []time.Duration{500 * time.Microsecond, time.Millisecond, 15600 * time.Microsecond} {
		var real time.Duration
		r := Refiner{count: func() int64 { return int64(real) * 7 / 2 }}
		read := func() int64 { real += 20; return int64(real.Truncate(tick)) }
		for last := r.Now(read); real < 2*calibration; real += time.Millisecond {
			now := r.Now(read)
			if now < last {
				t.Fatalf("tick %v: the clock went back at %v", tick, real)
			}
			last = now
		}
		start := r.Now(read)
		real += turn
		if got := time.Duration(r.Now(read) - start); got < turn*9/10 || got > turn*11/10 {
			t.Errorf("tick %v: %v measured as %v", tick, turn, got)
		}
	}
}

func TestFineClockIsLeftAlone(t *testing.T) {
	var r Refiner
	var real int64
	if got := r.Now(func() int64 { real += 20; return real }); got != real || !r.NotNeeded() {
		t.Errorf("read %d at %d", got, real)
	}
}
