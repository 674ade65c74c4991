package advice

import (
	"math/rand/v2"
	"testing"
	"time"
)

// Each load follows the one before, so the preference must also notice a change.
func TestPreferenceIsHeldOnlyWhileItPays(t *testing.T) {
	const tick, settle, length = 100 * time.Microsecond, time.Second, 4 * time.Second
	var p Preference
	var now int64
	var count uint64
	noise := rand.New(rand.NewPCG(1, 0))
	for _, load := range []struct{ with, without float64 }{{2, 1}, {0.4, 1}, {1.5, 1}, {0.8, 1}, {1, 1}} {
		held := time.Duration(0)
		for at := time.Duration(0); at < settle+length; at += tick {
			rate, before := load.without, p.Held()
			if before {
				rate = load.with
			}
			if before && at >= settle {
				held += tick
			}
			now, count = now+int64(tick), count+uint64(1000*rate*(0.9+0.2*noise.Float64()))
			if changed := p.Observe(now, count); changed != (p.Held() != before) {
				t.Fatalf("Observe reports %v, and Held went from %v to %v", changed, before, p.Held())
			}
		}
		if share := float64(held) / float64(length); load.with >= load.without && share < 0.8 || load.with < load.without && share > 0.1 {
			t.Errorf("%+v: held for %.2f of the time", load, share)
		}
	}
}
