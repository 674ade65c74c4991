package step

import "time"

// Each look at a word takes a cache line from the goroutine that is being waited for, so the gaps between looks
// grow as the wait goes on. But a word may be free and unseen for the length of a gap. So a gap is only one part in gapsPerWait of
// the wait so far, and lies between ShortestGap and longestGap.
const (
	ShortestGap = 20 * time.Nanosecond
	longestGap  = 500 * time.Nanosecond
	gapsPerWait = 4
)

// Gap returns the time until the next look at a word, for a goroutine that has spun for the given time.
func Gap(spun time.Duration) time.Duration {
	return min(max(spun/gapsPerWait, ShortestGap), longestGap)
}

// The spin hints between two tries for a guard double, from fewestHints to mostHints. In all they
// last longer than a hold of the guard.
const fewestHints, mostHints = 4, 32

// SpinForGuard calls tryLock a few times, with calls of hint in between. It reports whether it got the guard.
//
// Heuristic guard-spin: sync.Mutex alone does not spin on a P that has other work, such as a goroutine
// that it has just woken. So a goroutine would park for a guard that is about to be free.
func SpinForGuard(tryLock func() bool, hint func()) bool {
	for hints := fewestHints; ; hints *= 2 {
		locked := tryLock()
		if locked || hints > mostHints {
			return locked
		}
		for range hints {
			hint()
		}
	}
}
