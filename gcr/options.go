package gcr

import (
	"fmt"

	"github.com/gcrlock/gcrlock/internal/tuning"
)

// An Option adjusts [Wrap]. The defaults suit Go; the settings of Dice and Kogan's
// paper are
//
//	gcr.Wrap(l, gcr.Thresholds(4, 2), gcr.TurnAcquisitions(0x4000), gcr.MaxBackoff(1<<20))
type Option func(*tuning.Config) error

// Thresholds fixes the number of active goroutines, which by default follows the measured rate.
// It needs 0 ≤ rejoin < passive.
//
// A goroutine parks if the number of active goroutines has reached passive. The next parked goroutine
// becomes active when that number has fallen to rejoin, or when a turn has ended and there is room.
// Goroutines that came in by TryLock, or while restriction was off, are not counted.
func Thresholds(passive, rejoin int) Option {
	return func(c *tuning.Config) error {
		if rejoin < 0 || rejoin >= passive {
			return fmt.Errorf("Thresholds(%d, %d): need 0 <= rejoin < passive", passive, rejoin)
		}
		c.PassiveAt, c.RejoinAt = passive, rejoin
		return nil
	}
}

// TurnAcquisitions ends a turn after about n acquisitions, or after a second if that comes
// first. n is at most 1<<22. By default a turn is a length of time.
func TurnAcquisitions(n int) Option {
	return func(c *tuning.Config) error {
		c.TurnAcquisitions = n
		return checkRange("TurnAcquisitions", n, 1<<22)
	}
}

// MaxBackoff sets how the watcher waits. That is the one passive goroutine that stays awake, to notice when
// the lock falls idle. By default it naps between its looks at the lock. With this option it spins instead,
// and doubles the number of spin instructions each time, up to n. n is at most 1<<24.
func MaxBackoff(n int) Option {
	return func(c *tuning.Config) error {
		c.MaxBackoff = n
		return checkRange("MaxBackoff", n, 1<<24)
	}
}

// NUMA keeps the active goroutines on one NUMA node at a time, and rotates among
// the nodes that have waiters. It does so only while that measures faster, as it
// mostly does for goroutines that are pinned. On a machine with one node it changes nothing.
func NUMA() Option {
	return func(c *tuning.Config) error {
		c.NUMA = true
		return nil
	}
}

// PinWaiters implies [NUMA], and pins each goroutine that goes passive to its node,
// so that it resumes there. The pin ends as the goroutine is admitted, since Go does
// not let a goroutine that is tied to a thread use an [iter.Pull] begun elsewhere.
//
// A pinned goroutine takes an OS thread and is slow to wake, so a waiter stays
// unpinned if most are pinned already, counting all locks. most is at most 5000,
// half of Go's thread limit.
func PinWaiters(most int) Option {
	return func(c *tuning.Config) error {
		c.NUMA, c.MaxPinned = true, most
		return checkRange("PinWaiters", most, 5000)
	}
}

func checkRange(option string, n, most int) error {
	if n < 1 || n > most {
		return fmt.Errorf("%s(%d): need a value from 1 to %d", option, n, most)
	}
	return nil
}
