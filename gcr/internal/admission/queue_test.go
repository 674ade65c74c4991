//go:build !gcrcheck

package admission

import (
	"testing"

	"github.com/gcrlock/gcrlock/gcr/internal/policy"
)

// A permit with no waiter would stay in the semaphore, and the line's length go below zero.
func TestWakingAnEmptyLineChangesNothing(t *testing.T) {
	q := NewQueue(new(Rules))
	q.wake(policy.Greedy, new(trail))
	if n := q.lines[policy.Greedy].Len(); n != 0 || q.allWaking() != 0 {
		t.Errorf("the line has %d waiters, and %d are waking", n, q.allWaking())
	}
}
