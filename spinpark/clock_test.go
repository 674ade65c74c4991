package spinpark

import (
	"testing"
	"time"
)

func TestCoarseClockStillTimesATurn(t *testing.T) {
	const turn = 20 * time.Microsecond
	for _, tick := range []time.Duration{500 * time.Microsecond, time.Millisecond, 15600 * time.Microsecond} {
		var real time.Duration
		r := refiner{count: func() int64 { return int64(real) * 7 / 2 }}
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
	var r refiner
	var real int64
	if got := r.Now(func() int64 { real += 20; return real }); got != real || !r.notNeeded() {
		t.Errorf("read %d at %d", got, real)
	}
}

func TestRateRecoversFromASuspend(t *testing.T) {
	const turn = 20 * time.Microsecond
	for name, jump := range map[string]struct{ clock, counter time.Duration }{
		"the counter stops": {time.Hour, 0}, "the clock stops": {0, time.Hour}, "the counter is reset": {time.Hour, -time.Minute},
	} {
		for _, at := range []time.Duration{calibration / 2, 5 * calibration / 2} {
			recovery := 10 * time.Millisecond // a rate that has been timed is never lost
			if at < calibration {
				recovery = 3 * calibration
			}
			var real, clockAhead, counterAhead time.Duration
			r := refiner{count: func() int64 { return int64(time.Minute+real+counterAhead) * 3 }}
			read := func() int64 { real += 20; return int64((real + clockAhead).Truncate(time.Millisecond)) }
			for ; real < at+recovery; real += time.Millisecond {
				r.Now(read)
				if real >= at {
					clockAhead, counterAhead = jump.clock, jump.counter
				}
			}
			start := r.Now(read)
			real += turn
			if got := time.Duration(r.Now(read) - start); got < turn*9/10 || got > turn*11/10 {
				t.Errorf("%s at %v: %v measured as %v", name, at, turn, got)
			}
		}
	}
}
