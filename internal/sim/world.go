package sim

import (
	"slices"
	"unsafe"
)

// A World is the hardware and the runtime under the locks when the gcrcheck tag is set.
// The interleaving checker is one, and the many-core model in bench is another.
type World interface {
	// Access comes before each atomic operation.
	Access(word unsafe.Pointer, write bool)

	// Now reads the clock, in nanoseconds.
	Now() int64

	// Thread and Proc number the caller and its P, and Procs is GOMAXPROCS.
	Thread() int
	Proc() int
	Procs() int

	// CanSpin, Pause, Nap and Yield stand for the functions of spinpark.
	CanSpin() bool
	Pause()
	Nap()
	Yield()

	// YieldLocally stands for runtimehooks.Goyield.
	YieldLocally()

	// Park blocks the caller until another thread has set woken and called Ready.
	Park(woken *bool)
	Ready(thread int)

	// Lock, Unlock and Jammed stand for the guard of a lock's bookkeeping, which starts as zero.
	Lock(guard *uint64)
	Unlock(guard *uint64)
	Jammed(guard *uint64) bool
}

// Current is the World in use.
var Current World = checker{}

// checker is the World in which any step may be followed by any thread.
type checker struct{}

func (checker) Access(unsafe.Pointer, bool) { Point() }
func (checker) Now() int64                  { return Now() }
func (checker) Thread() int                 { return Thread() }
func (checker) Proc() int                   { return Thread() % running.Procs }
func (checker) Procs() int                  { return running.Procs }
func (checker) CanSpin() bool               { return running.Procs > 1 }
func (checker) Pause()                      {}
func (checker) Nap()                        {}
func (checker) Yield()                      { Yield() }
func (checker) YieldLocally()               { Yield() }
func (checker) Park(woken *bool)            { Await(func() bool { return *woken }) }
func (checker) Jammed(*uint64) bool         { return false }
func (checker) Ready(int)                   {}

func (checker) Lock(guard *uint64) {
	Await(func() bool { return *guard == 0 })
	*guard = 1
}

func (checker) Unlock(guard *uint64) {
	if *guard == 0 {
		panic("unlock of an unlocked guard")
	}
	*guard = 0
}

// A Sema models the runtime's semaphore, with the window in which a newcomer can
// take the permit meant for a sleeper.
type Sema struct {
	permits  int
	sleepers []*sleeper
}

type sleeper struct {
	thread        int
	woken, handed bool
}

func (s *Sema) step() { Current.Access(unsafe.Pointer(s), true) }

// Acquire takes a permit. While there is none it sleeps, at the back or at the front.
func (s *Sema) Acquire(front bool) {
	s.step()
	for s.permits == 0 {
		me := &sleeper{thread: Current.Thread()}
		if front {
			s.sleepers = slices.Insert(s.sleepers, 0, me)
		} else {
			s.sleepers = append(s.sleepers, me)
		}
		Current.Park(&me.woken)
		if me.handed {
			return
		}
	}
	s.permits--
}

// Release adds a permit, and hands it to the first sleeper.
func (s *Sema) Release() { s.Post(true) }

// Post adds a permit and wakes the first sleeper, which must compete for it unless
// handOver is set. It reports whether a permit was handed over.
func (s *Sema) Post(handOver bool) bool {
	s.step()
	s.permits++
	if len(s.sleepers) == 0 {
		return false
	}
	s.step()
	if len(s.sleepers) == 0 {
		return false
	}
	first := s.sleepers[0]
	s.sleepers, first.woken, first.handed = s.sleepers[1:], true, handOver && s.permits > 0
	if first.handed {
		s.permits--
	}
	Current.Ready(first.thread)
	return first.handed
}

// HasPermit reports whether a permit is waiting to be taken.
func (s *Sema) HasPermit() bool { return s.permits > 0 }

// Quiet reports whether s has neither permits nor sleepers.
func (s *Sema) Quiet() bool { return s.permits == 0 && len(s.sleepers) == 0 }
