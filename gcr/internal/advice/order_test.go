package advice

import (
	"testing"
	"time"
)

// A queue drives an Order with a clock of its own.
type queue struct {
	Order
	now int64
}

// enter has a waiter enter after a pause, and reports whether the lock is kept for the next.
func (q *queue) enter(pause, waited time.Duration, jammed bool) bool {
	q.now += int64(pause)
	return q.Entered(q.now, waited, jammed)
}

// handOvers counts the hand-overs in order that follow one pause. Each of them takes the given time.
func handOvers(pause, waited, each time.Duration, jammed bool) (n int) {
	q := new(queue)
	for inOrder := q.enter(pause, waited, jammed); inOrder && n < 1e6; n++ {
		inOrder = q.enter(each, waited, false)
	}
	return n
}

func TestStallPaysForHandOversInOrder(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		pause, waited, each time.Duration
		jammed              bool
		want                int
	}{
		"a slow hold":                       {pause: 5 * ms, waited: 10 * ms, want: 1000},
		"slow hand-overs earn nothing more": {pause: 5 * ms, waited: 10 * ms, each: ms, want: 1000},
		"savings are capped":                {pause: time.Hour, waited: time.Hour, want: 4000},
		"only the waiter's own wait counts": {pause: time.Hour, waited: 10 * ms, want: 2000},
		"an ordinary wake-up":               {pause: stall / 2, waited: 10 * ms},
		"a work queue's short stall":        {pause: ms, waited: 2 * ms},
		"a jam at the guard":                {pause: 5 * ms, waited: 10 * ms, jammed: true},
	} {
		if got := handOvers(c.pause, c.waited, c.each, c.jammed); got != c.want {
			t.Errorf("%s: %d hand-overs, want %d", name, got, c.want)
		}
	}
}

func TestSlowHoldsPayForTheirShareOfHandOvers(t *testing.T) {
	const holds = 1000
	for every, want := range map[int]int{1: holds, 4: holds, 100: holds / 25} {
		q, inOrder := new(queue), 0
		for n := range holds {
			q.Held(map[bool]time.Duration{true: 4 * handOverCost, false: handOverCost - 1}[n%every == 0])
			if q.enter(0, longWait, false) {
				inOrder++
			}
		}
		if inOrder != want {
			t.Errorf("with one slow hold in %d, %d hand-overs were in order; want %d", every, inOrder, want)
		}
	}
}

func TestSavingsAreNotSpentOnShortWaitsOrInAJam(t *testing.T) {
	q := new(queue)
	q.Held(handOverCost)
	if q.enter(0, longWait-1, false) || q.enter(0, longWait, true) || !q.enter(0, longWait, false) {
		t.Errorf("at the end the order is %+v", q.Order)
	}
}
