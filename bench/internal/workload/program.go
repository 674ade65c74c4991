package workload

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gcrlock/gcrlock/gcr"
	"github.com/gcrlock/gcrlock/runtimehooks"
)

// A Role is what a group of goroutines does with the lock.
type Role string

const (
	Write     Role = "write"
	Yield     Role = "write-and-yield"
	Read      Role = "read"
	Add       Role = "add"       // to a queue, and signals
	Broadcast Role = "broadcast" // adds, and wakes every taker
	Take      Role = "take"      // from the queue, and locks again to mark the item done
	Serve     Role = "serve"     // starts a request every Pause on average, which writes to a file
)

// A Group is goroutines that behave alike. One with a Pause makes visits: it sleeps,
// and then takes the lock Burst times.
type Group struct {
	Role            Role
	Count, Burst    int
	Inside, Outside time.Duration
	Pause           time.Duration
	Uncounted       bool // what it does is not the program's useful work
}

// A Program is groups that share one lock, and perhaps a queue under it.
type Program struct {
	Groups   []Group
	Capacity int // of the queue; 0 is no bound
}

func (p Program) String() string {
	var parts []string
	for _, g := range p.Groups {
		text := fmt.Sprintf("%d %s, %v in and %v out", g.Count, g.Role, g.Inside, g.Outside)
		if g.Pause > 0 {
			text += fmt.Sprintf(", %d at a time every %v", max(g.Burst, 1), g.Pause)
		}
		parts = append(parts, text)
	}
	if p.Capacity > 0 {
		parts = append(parts, fmt.Sprint("a queue of ", p.Capacity))
	}
	return strings.Join(parts, "; ")
}

// Goroutines returns how many p has.
func (p Program) Goroutines() (n int) {
	for _, g := range p.Groups {
		n += g.Count
	}
	return n
}

// A stage is a Program being run.
type stage struct {
	*run
	lock, reads  sync.Locker
	work, room   *sync.Cond
	log          *os.File
	groupOf      []int          // by worker
	due          []atomic.Int64 // when each worker's visit was to begin, or 0
	_            pad
	queued, done int
	_            pad
	visits       histogram
}

func (r *run) setUpProgram() (err error) {
	s := &stage{run: r, due: make([]atomic.Int64, len(r.workers))}
	rw := slices.ContainsFunc(r.Program.Groups, func(g Group) bool { return g.Role == Read })
	switch ours := r.Lock == GCR; {
	case rw && ours:
		l := isolated[gcr.RWMutex]()
		s.lock, s.reads = l, l.RLocker()
	case rw:
		l := isolated[sync.RWMutex]()
		s.lock, s.reads = l, l.RLocker()
	case ours:
		s.lock = isolated[gcr.Mutex]()
	default:
		s.lock = isolated[sync.Mutex]()
	}
	s.work, s.room = sync.NewCond(s.lock), sync.NewCond(s.lock)
	var ops []func(*worker)
	for i, g := range r.Program.Groups {
		s.groupOf, ops = append(s.groupOf, slices.Repeat([]int{i}, g.Count)...), append(ops, s.operation(g))
		if g.Role == Serve {
			if s.log, err = os.CreateTemp("", "gcr-bench-"); err != nil {
				return err
			}
			os.Remove(s.log.Name()) // it lasts while it is open
		}
	}
	r.op = func(w *worker) { ops[s.groupOf[w.id]](w) }
	r.begin, r.report = s.visits.clear, s.report
	return nil
}

// operation returns one round of a group's loop.
func (s *stage) operation(g Group) func(*worker) {
	inside, outside := s.steps(g.Inside), s.steps(g.Outside)
	burst := func(w *worker) {
		for range max(g.Burst, 1) {
			s.section(g.Role, w, inside)
			w.work(outside)
		}
		if g.Role == Yield {
			runtime.Gosched()
		}
	}
	switch {
	case g.Role == Serve:
		return func(w *worker) {
			gap := -math.Log(1-float64(w.next()>>11)/(1<<53)) * float64(g.Pause)
			w.lastAt += int64(gap)
			due, request := w.lastAt, &worker{random: w.random}
			time.Sleep(time.Duration(due - runtimehooks.Nanotime()))
			go func() {
				burst(request)
				s.visits.add(runtimehooks.Nanotime() - due)
			}()
		}
	case g.Pause > 0 && g.Role != Take:
		return func(w *worker) { // timed from when it was due, so that a run queue hides nothing
			s.due[w.id].Store(runtimehooks.Nanotime() + int64(g.Pause))
			time.Sleep(g.Pause)
			burst(w)
			s.visits.add(runtimehooks.Nanotime() - s.due[w.id].Swap(0))
		}
	case g.Pause > 0:
		return func(w *worker) { burst(w); time.Sleep(g.Pause) }
	}
	return burst
}

func (s *stage) section(role Role, w *worker, inside int) {
	lock := s.lock
	if role == Read {
		lock = s.reads
	}
	lock.Lock()
	switch role {
	case Add, Broadcast:
		for s.Program.Capacity > 0 && s.queued == s.Program.Capacity {
			s.room.Wait()
		}
		if s.queued++; role == Add {
			s.work.Signal()
		} else {
			s.work.Broadcast()
		}
	case Take:
		for s.queued == 0 {
			s.work.Wait()
		}
		s.queued--
		s.room.Signal()
	case Serve:
		_, _ = s.log.Write(make([]byte, 120)) // only its time matters
	}
	w.work(inside)
	lock.Unlock()
	if role == Take {
		lock.Lock()
		s.done++
		lock.Unlock()
	}
}

// report gives the throughput in rounds of the first counted group. A round of another
// counts in proportion to its work.
func (s *stage) report(m Metrics) {
	groups := s.Program.Groups
	rates := make([]float64, len(groups))
	for id, rate := range s.rates {
		rates[s.groupOf[id]] += rate
	}
	var total, unit float64
	for i, g := range groups {
		if weight := float64(max(g.Burst, 1)) * float64(g.Inside+g.Outside+20); !g.Uncounted {
			unit = cmp.Or(unit, weight)
			total += rates[i] * weight / unit
		}
	}
	delete(m, Unfairness)
	if m[Throughput] = total; len(groups) > 1 {
		m[FirstGroup], m[LastGroup] = rates[0], rates[len(rates)-1]
	}
	for id := range s.due {
		if due, now := s.due[id].Load(), runtimehooks.Nanotime(); due != 0 && due < now {
			s.visits.add(now - due) // it is still waiting
		}
	}
	if p99 := s.visits.quantile(0.99); p99 > 0 {
		m[VisitorP99] = p99
	}
}
