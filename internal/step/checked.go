//go:build gcrcheck

package step

import (
	"sync"
	"unsafe"

	"github.com/gcrlock/gcrlock/internal/sim"
)

// Checked reports whether the checker is built in.
const Checked = true

// Access marks a step that reads word, or writes it.
func Access[T uint32 | uint64](word *T, write bool) { sim.Current.Access(unsafe.Pointer(word), write) }

// Racy marks an access that is not atomic, to memory that other goroutines may be using.
func Racy() { sim.Racy() }

// Advice returns the answer to a question of the given name, or the checker's own.
func Advice(question string, answer bool) bool {
	no := 1
	if answer {
		no = 0
	}
	return sim.Advise(question, no, 2) == 0
}

// AdviceOf is Advice for a question that has n answers, counting from zero.
func AdviceOf[T ~int](question string, answer T, n int) T {
	return T(sim.Advise(question, int(answer), n))
}

// Bound returns a limit that is seldom reached. Under the checker's advice it is low, so that a
// search reaches it.
func Bound(n int32) int32 {
	if sim.Advises() {
		return min(n, 4)
	}
	return n
}

// Simulated returns what stands in for the clock and the scheduler.
func Simulated() sim.World { return sim.Current }

// A Sema models runtimehooks.Sema.
type Sema = sim.Sema

// Send wakes a goroutine that is in Either, now or later. A channel serves only once.
func Send(ch chan struct{}) {
	sim.Point()
	close(ch)
}

// YieldLocally lets the goroutine that the caller has just woken run, and keeps the caller in its P's run queue.
func YieldLocally() { sim.Current.YieldLocally() }

// Fatal panics, so that the checker can print the schedule.
func Fatal(msg string) { panic(msg) }

// A Mutex guards a lock's bookkeeping.
type Mutex struct{ raw uint64 }

func (m *Mutex) Lock()   { sim.Current.Lock(&m.raw) }
func (m *Mutex) Unlock() { sim.Current.Unlock(&m.raw) }

// Jammed reports whether goroutines are parked for m.
func (m *Mutex) Jammed() bool { return sim.Current.Jammed(&m.raw) }

// Procs returns GOMAXPROCS.
func Procs() int { return sim.Current.Procs() }

// CPUs returns the number of CPUs.
func CPUs() int { return sim.Current.Procs() }

// A ReaderSema models runtimehooks.ReaderSema. It is as small, so its sleepers are kept elsewhere.
type ReaderSema struct{ permits uint32 }

var readerSemas = map[*ReaderSema]*sim.Sema{}

// ResetSemas forgets every ReaderSema, so that a simulation repeats.
func ResetSemas() { clear(readerSemas) }

func (s *ReaderSema) model(write bool) *sim.Sema {
	Access(&s.permits, write)
	if readerSemas[s] == nil {
		readerSemas[s] = new(sim.Sema)
	}
	return readerSemas[s]
}

func (s *ReaderSema) Acquire()        { s.model(true).Acquire(false) }
func (s *ReaderSema) Release()        { s.model(true).Post(false) }
func (s *ReaderSema) HasPermit() bool { return s.model(false).HasPermit() }
func (s *ReaderSema) Quiet() bool     { return s.model(false).Quiet() }

// A Cond models sync.Cond.
type Cond struct {
	L               sync.Locker
	waited, allowed int
}

func (c *Cond) Wait() {
	sim.Point()
	mine := c.waited
	c.waited++
	c.L.Unlock()
	sim.Await(func() bool { return c.allowed > mine })
	c.L.Lock()
}

func (c *Cond) Signal() {
	sim.Point()
	c.allowed = min(c.allowed+1, c.waited)
}

// Either waits until one of two channels is closed, or has had a Send.
func Either(a, b <-chan struct{}) {
	sim.Await(func() bool {
		select {
		case <-a:
		case <-b:
		default:
			return false
		}
		return true
	})
}
