//go:build gcrcheck

package spinpark

import (
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/internal/sim"
)

// A busyWorld has several Ps, each with other goroutines to run.
type busyWorld struct {
	sim.World
	now int64
}

func (*busyWorld) CanSpin() bool { return false }
func (*busyWorld) Procs() int    { return 2 }
func (w *busyWorld) Pause()      { w.now += 50 }
func (w *busyWorld) Now() int64  { return w.now }

func TestBusyPSpinsForAsLongAsASwitchTakes(t *testing.T) {
	defer func(w sim.World) { sim.Current = w }(sim.Current)
	sim.Current = &busyWorld{}
	var s Spinner
	var word uint64
	for goOn := true; goOn; {
		goOn = s.Wait(&word, 0, time.Second)
	}
	if s.Spent() < switchCost || s.Spent() > 2*switchCost {
		t.Errorf("it spun for %v", s.Spent())
	}
}
