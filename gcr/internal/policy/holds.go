package policy

import "time"

// slowHold is a hold that outlasts a spin, and takes several times as long as a switch of goroutine on
// one P. Behind such holds, an arrival that passes the wait queue saves little, and delays everyone in it.
const slowHold = 5 * time.Microsecond

// Holds is the running average of how long a lock is held. It follows the last 16 or so holds.
//
// It must be given true holds, from a goroutine's entry to its Unlock. The time between two
// hand-overs would not do, because that includes the wake-up. A lock that was once served in order would
// then seem slow for ever, and a crowd would never leave its wait queue.
type Holds struct{ mean int32 }

// Took records one hold. The length is capped, so that a holder that lost its CPU counts for little.
//
//go:norace
func (h *Holds) Took(d time.Duration) { h.mean += (int32(min(max(d, 0), 4*slowHold)) - h.mean) / 16 }

// Slow reports whether recent holds were slow.
//
//go:norace
func (h *Holds) Slow() bool { return time.Duration(h.mean) >= slowHold }
