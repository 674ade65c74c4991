//go:build !gcrcheck

package gcr

import (
	"sync"
	"testing"

	"github.com/gcrlock/gcrlock/gcr/internal/figures"
)

func TestLateUnlockDoesNotEndTheNextHold(t *testing.T) {
	defer figures.SetHoldRate(0)
	figures.SetHoldRate(1)
	var m Mutex
	m.SetName(freshName("late"))
	m.Lock()
	var late func()
	unseen(func() {
		m.core().Unlock(func(c *mutexCore, s uint32) { late = func() { unlockSlow(c, s) } })
	})
	m.Lock()
	unseen(late)
	if m.Stats().Holder == "" {
		t.Error("a lock that is held has no holder")
	}
	m.Unlock()
	if s := m.Stats(); s.Holder != "" {
		t.Errorf("a free lock is held by %s", s.Holder)
	}
}

func TestProfileCoversGoroutinesThatWereAlreadyWaiting(t *testing.T) {
	defer figures.SetHoldRate(0)
	const waiters = 8
	l := Wrap(new(sync.Mutex), alwaysOn, Thresholds(1, 0))
	l.SetName(freshName("jammed"))
	l.Lock()
	followed := 0
	var wg sync.WaitGroup
	for range waiters {
		wg.Go(func() {
			guarded(l, func() {
				if l.Stats().Holder != "" {
					followed++
				}
			})
		})
	}
	eventually(t, "the waiters", func() bool { return l.Stats().Waiting == waiters })
	figures.SetHoldRate(1)
	l.Unlock()
	wg.Wait()
	if followed != waiters {
		t.Errorf("%d of %d holds were followed", followed, waiters)
	}
}
