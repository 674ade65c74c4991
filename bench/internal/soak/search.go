package soak

import (
	"math/rand/v2"
	"sync"

	"github.com/gcrlock/gcrlock/internal/neglect"
)

// search runs two programs drawn at random on new locks of s's kind: one that counts how often
// a waiter is passed, and one that hangs if a wake-up is lost.
func (s *subject) search(random *rand.Rand) error {
	if err := neglect.DrawMix(random).Run(s.newLock()); err != nil {
		return err
	}
	return neglect.DrawVisits(random).Run(func() sync.Locker { return s.newLock() })
}
