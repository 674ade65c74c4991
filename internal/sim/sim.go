// Package sim runs concurrent code one step at a time, so that a test can choose
// every interleaving. With the gcrcheck build tag the locks' atomic operations, parks
// and clock readings all come here.
//
// Threads are coroutines, so memory is sequentially consistent, as Go's atomics are.
// One simulation runs at a time.
package sim

import (
	"fmt"
	"slices"
	"strings"
)

// A Machine is what the simulated code sees of its surroundings.
type Machine struct {
	Procs     int   // thread i runs on P i%Procs; with one P nobody spins
	Clock     int64 // the first clock reading
	ClockStep int64 // how far each reading moves the clock

	// Racy lets a thread be stopped between any two accesses to a step.Loose or the like.
	Racy bool

	// Advice, if set, replaces every answer of the locks' advice by a choice of the search.
	// It has the usual answer to each question, which is 0 if it is left out.
	Advice map[string]int
}

// A Program is one run's threads, and a check to make once they have all returned.
// Any of them reports a failure by panicking.
type Program struct {
	Threads []func()
	AtRest  func()
}

// maxSteps is the length of a run that is taken for a livelock.
const maxSteps = 500_000

type thread struct {
	*coroutine
	id    int
	until func() bool // set while it is blocked
	done  bool
	since int // the order in which it became runnable, or 0
}

func (t *thread) runnable() bool { return !t.done && (t.until == nil || t.until()) }

// A chooser picks one of n options. At a preemption, option 0 is to carry on.
type chooser interface {
	choose(n int, preemption bool) int
	advise(question string, usual, n int) int
}

type simulation struct {
	Machine
	chooser
	threads       []*thread
	current, next *thread
	options       []*thread
	steps, stamps int
}

var running simulation

// abandoned unwinds the threads of a run that has failed.
type abandoned struct{}

// run runs the program that setUp returns to its end.
func run(m Machine, c chooser, setUp func() Program) (err error) {
	running = simulation{Machine: m, chooser: c}
	s := &running
	defer func() {
		if failure := recover(); failure != nil {
			err = fmt.Errorf("%v", failure)
		}
	}()
	program := setUp()
	for id, body := range program.Threads {
		t := &thread{coroutine: coroutineFor(body), id: id}
		defer s.end(t)
		s.threads = append(s.threads, t)
	}
	for t := s.pickNext(); t != nil; t = s.pickNext() {
		s.current, t.until, t.since = t, nil, 0
		t.resume()
		s.current, t.done = nil, t.body == nil
	}
	if stuck := s.stuck(); stuck != "" {
		return fmt.Errorf("lost wake-up: blocked for ever:%s", stuck)
	}
	program.AtRest()
	return nil
}

func (s *simulation) end(t *thread) {
	s.current = nil
	t.release()
}

func (s *simulation) stuck() string {
	var b strings.Builder
	for _, t := range s.threads {
		if !t.done {
			fmt.Fprintf(&b, " thread %d", t.id)
		}
	}
	return b.String()
}

func (s *simulation) pickNext() *thread {
	if t := s.next; t != nil {
		s.next = nil
		return t
	}
	if others := s.others(); len(others) > 0 {
		return others[s.choose(len(others), false)]
	}
	return nil
}

// others returns the runnable threads besides the current one, as they became runnable.
func (s *simulation) others() []*thread {
	s.options = s.options[:0]
	for _, t := range s.threads {
		if t == s.current || !t.runnable() {
			t.since = 0
			continue
		}
		if t.since == 0 {
			s.stamps++
			t.since = s.stamps
		}
		at := len(s.options)
		for at > 0 && s.options[at-1].since > t.since {
			at--
		}
		s.options = slices.Insert(s.options, at, t)
	}
	return s.options
}

func (s *simulation) switchTo(next *thread) {
	s.next = next
	if !s.current.suspend(struct{}{}) {
		panic(abandoned{})
	}
}

// Point is a place where the calling thread may be preempted. Outside a thread it
// does nothing.
func Point() {
	s := &running
	if s.current == nil {
		return
	}
	s.steps++
	if s.steps > maxSteps {
		panic("livelock: the run does not end")
	}
	if others := s.others(); len(others) > 0 {
		if i := s.choose(1+len(others), true); i > 0 {
			s.switchTo(others[i-1])
		}
	}
}

// Yield runs the thread that has been runnable longest, so that a loop which waits for one can end.
func Yield() {
	if others := running.others(); len(others) > 0 {
		running.switchTo(others[0])
	}
}

// Await is a Point, after which the thread blocks until cond holds.
func Await(cond func() bool) {
	Point()
	if !cond() {
		running.current.until = cond
		running.switchTo(nil)
	}
}

// Sleep blocks until every other thread is blocked or done, and then moves the clock on by d
// nanoseconds. One thread may sleep at a time.
func Sleep(d int64) {
	me := running.current
	Await(func() bool {
		return !slices.ContainsFunc(running.threads, func(t *thread) bool { return t != me && t.runnable() })
	})
	Advance(d)
}

// Now reads and advances the clock. It is a Point, unless the clock stands still.
func Now() int64 {
	if running.ClockStep != 0 {
		Point()
	}
	running.Clock += running.ClockStep
	return running.Clock
}

// Advance moves the clock on by d nanoseconds.
func Advance(d int64) { running.Clock += d }

// Thread returns the calling thread's index.
func Thread() int {
	if running.current == nil {
		return 0
	}
	return running.current.id
}

// Blocked reports whether the given thread is waiting for something yet to happen.
func Blocked(thread int) bool {
	t := running.threads[thread]
	return !t.done && !t.runnable()
}

// Procs returns the number of Ps.
func Procs() int { return running.Procs }
