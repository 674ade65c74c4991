package figures

import "time"

// ages knows how long the oldest of a lock's passive goroutines has waited, although they leave in any order.
//
// Those that arrive close together form a cohort. The newest cohort is not counted, since it is everybody else. So most
// waits write nothing here, and a park touches no further cache line.
type ages struct {
	newest  Cohort
	inOlder int32
	since   int64 // when the newest cohort began
	older   []cohort
}

// A Cohort numbers a waiter's cohort.
type Cohort uint32

type cohort struct {
	number  Cohort
	waiting int32
	since   int64
}

// grain is how long a cohort takes in new members, and so how far Stats.OldestWait can be too high.
const grain = time.Millisecond

// join is for a goroutine that arrives at the given reading of the clock, and finds so many others.
//
//go:norace
func (a *ages) join(now int64, others int32) Cohort {
	if a.since != 0 && time.Duration(now-a.since).Abs() < grain {
		return a.newest
	}
	if others > a.inOlder {
		if len(a.older) == cap(a.older) {
			a.dropEmpty()
		}
		a.older = append(a.older, cohort{a.newest, others - a.inOlder, a.since})
	}
	a.newest, a.inOlder, a.since = a.newest+1, others, now
	return a.newest
}

//go:norace
func (a *ages) dropEmpty() {
	kept := a.older[:0]
	for _, c := range a.older {
		if c.waiting > 0 {
			kept = append(kept, c)
		}
	}
	a.older = kept
}

//go:norace
func (a *ages) leave(number Cohort) {
	if number == a.newest {
		return
	}
	low, high := 0, len(a.older)
	for low < high {
		switch middle := (low + high) / 2; {
		case a.older[middle].number == number:
			a.older[middle].waiting--
			a.inOlder--
			return
		case int32(a.older[middle].number-number) < 0:
			low = middle + 1
		default:
			high = middle
		}
	}
}

// oldest returns when the oldest waiter came. There must be one.
//
//go:norace
func (a *ages) oldest() int64 {
	for _, c := range a.older {
		if c.waiting > 0 {
			return c.since
		}
	}
	return a.since
}
