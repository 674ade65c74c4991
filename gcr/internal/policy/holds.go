package policy

import "time"

// slowHold is a hold that outlasts a spin, and is several times what a change of goroutine costs on
// one P. Behind such holds, an arrival that passes the line saves little and delays everyone in it.
const slowHold = 5 * time.Microsecond

// Holds is the running average of how long a lock is held.
//
// It must be given true holds, from a goroutine's entry to its Unlock. The time between two
// hand-overs would not do. That includes the wake-up, so a lock that was once served in order would
// seem slow for ever, and a crowd would never leave its line.
type Holds struct{ mean average }

// Took records one hold. A holder that lost its CPU meanwhile counts for little.
//
//go:norace
func (h *Holds) Took(d time.Duration) { h.mean.add(min(d, 4*slowHold)) }

// Slow reports whether recent holds were slow.
//
//go:norace
func (h *Holds) Slow() bool { return time.Duration(h.mean) >= slowHold }
