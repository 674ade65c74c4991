package advice

import "time"

// A Clock turns readings of the system's clock into a time for one lock. The readings may wrap, stand
// still, arrive out of order or come from another testing/synctest bubble. A Clock still moves forward
// with each of them, so every deadline is reached in a bounded number of steps.
type Clock struct {
	now, reading int64
}

// frozenStep is what a reading counts for if it equals the one before.
const frozenStep = 2 * time.Microsecond

// Advance takes a reading, and returns the time.
//
//go:norace
func (c *Clock) Advance(reading int64) int64 {
	switch passed := time.Duration(reading - c.reading); {
	case c.now == 0 || passed == 0 || passed < -time.Second:
		c.now, c.reading = c.now+int64(frozenStep), reading
	case passed > 0:
		c.now, c.reading = c.now+int64(min(passed, time.Hour)), reading
	default:
		c.now++
	}
	return c.now
}

// Now returns the time of the latest reading.
//
//go:norace
func (c *Clock) Now() int64 { return c.now }

// Since returns the time from t to the latest reading.
//
//go:norace
func (c *Clock) Since(t int64) time.Duration { return time.Duration(c.now - t) }

// Reading returns the latest reading.
//
//go:norace
func (c *Clock) Reading() int64 { return c.reading }
