package cond

import (
	"math"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// A State is the part that lives inside a gcr.Cond. It is ready as a zero value.
//
// The waiters are kept elsewhere, in a List that the first wait allocates. A program may then
// overwrite a Cond while the goroutines that its Broadcast woke are still on their way out.
type State struct {
	self step.Uint64 // its own address, once it has been used
	list atomic.Pointer[List]
}

// List returns the waiters. user points to the lock that they hold.
//
//go:norace
func (s *State) List(user *sync.Locker) *List {
	s.checkNotCopied()
	if s.list.Load() == nil {
		l := &List{user: user}
		l.parked.L = (*hook)(l)
		if step.Checked {
			step.Access(&s.self.Raw, true)
		}
		s.list.CompareAndSwap(nil, l)
	}
	return s.list.Load()
}

// Signal wakes the waiter that has waited longest, if there is one.
func (s *State) Signal() { s.wake(1) }

// Broadcast wakes every waiter.
func (s *State) Broadcast() { s.wake(math.MaxInt) }

func (s *State) wake(most int) {
	s.checkNotCopied()
	if l := s.list.Load(); l != nil {
		l.wake(most)
	}
}

// checkNotCopied panics if s is a copy of a State that had been used. The message is sync's, which
// programs and Go's own tests may expect.
func (s *State) checkNotCopied() {
	address := uint64(uintptr(unsafe.Pointer(s)))
	if s.self.Load() == address {
		return
	}
	s.self.CompareAndSwap(0, address)
	if s.self.Load() != address {
		race.Enable()
		panic("sync.Cond is copied")
	}
}
