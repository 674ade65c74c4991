//go:build !gcrcheck

package gcr

import (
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
