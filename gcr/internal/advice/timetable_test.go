package advice

import (
	"testing"
	"time"
)

func TestGateCatchesUpOnlyIfTurnsAreLate(t *testing.T) {
	const atGate, span = 10_000, 100 * time.Millisecond
	onTime := int(span / Turn(1, atGate))
	for apart, want := range map[time.Duration]struct{ least, most int }{
		Turn(1, atGate):  {0, 0},
		stall:            {0, 0},
		time.Millisecond: {onTime * 3 / 4, onTime}, // no single turn is late enough, but the delays add up
		span:             {onTime * 9 / 10, onTime},
	} {
		var table Timetable
		table.Start(0)
		letOut := 0
		for now := time.Duration(0); now < span; now += 10 * time.Microsecond {
			letOut += table.CatchUp(int64(now), atGate)
			if now%apart == 0 {
				table.TurnEnded(int64(now), atGate)
			}
		}
		if letOut < want.least || letOut > want.most {
			t.Errorf("with turns %v apart, %d were let out; want %d to %d", apart, letOut, want.least, want.most)
		}
	}
}

func TestGateLetsOutNoMoreThanItHas(t *testing.T) {
	var table Timetable
	if missed := table.CatchUp(int64(time.Hour), 7); missed != 7 {
		t.Errorf("%d of 7", missed)
	}
}
