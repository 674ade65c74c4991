package advice

import "time"

// A Timetable notices when a gate has fallen behind, because turns end late or not at all.
type Timetable struct {
	kept int64 // the gate has let goroutines out as fast as it should, up to this time
}

// mostBehind is how far a gate may fall behind before it must catch up. It is longer than the time between
// the ends of two turns, even if several that began together end together.
const mostBehind = 2 * LongestTurn

// Start is for a gate that was empty until now.
//
//go:norace
func (t *Timetable) Start(now int64) { t.kept = now }

// TurnEnded records the end of a turn. One that is late by less than a stall is on time.
//
//go:norace
func (t *Timetable) TurnEnded(now int64, atGate int) {
	t.kept = min(t.kept+int64(Turn(1, atGate)+stall), now)
}

// CatchUp returns how many turns the gate has missed, if it is too far behind, and otherwise zero. The
// caller should let out that many goroutines.
//
//go:norace
func (t *Timetable) CatchUp(now int64, atGate int) (missed int) {
	behind := time.Duration(now - t.kept)
	if behind <= mostBehind {
		return 0
	}
	t.kept = now
	return int(min(behind/Turn(1, atGate), time.Duration(atGate)))
}
