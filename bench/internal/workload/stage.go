package workload

import (
	"cmp"
	"io"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/gcrlock/gcrlock/gcr"
	"github.com/gcrlock/gcrlock/runtimehooks"
)

// A stage is a Program being run.
type stage struct {
	*run
	stripes              []stripe
	work, room           condition
	log                  *os.File
	partners             []chan struct{} // by worker
	groupOf              []int           // by worker
	due                  []atomic.Int64  // when each worker's visit was to begin, or 0
	gcPercent            int             // to restore, if the program sets its own
	_                    pad
	queued, done, leases int
	slot                 int64 // the time of the latest slot that a Pace has taken
	_                    pad
	visits               histogram
}

// A stripe is a lock and its data.
type stripe struct {
	lock, reads sync.Locker
	data        []line
	garbage     *[]byte // the latest allocation under the lock
}

type line struct {
	n uint64
	_ [56]byte
}

func (r *run) newStripe() stripe {
	s := stripe{data: make([]line, r.Program.Lines), garbage: isolated[[]byte]()}
	rw := slices.ContainsFunc(r.Program.Groups, func(g Group) bool { return g.Role == Read || g.Role == Query })
	switch ours := r.Lock != Sync; {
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
	return s
}

func (r *run) setUpProgram() (err error) {
	s := &stage{run: r, due: make([]atomic.Int64, len(r.workers)), partners: make([]chan struct{}, len(r.workers))}
	for range max(r.Program.Stripes, 1) {
		s.stripes = append(s.stripes, r.newStripe())
	}
	queueLock := s.stripes[0].lock
	s.work, s.room = sync.NewCond(queueLock), sync.NewCond(queueLock)
	if r.Lock == GCRCond {
		s.work, s.room = gcr.NewCond(queueLock), gcr.NewCond(queueLock)
	}
	var ops []func(*worker)
	for i, g := range r.Program.Groups {
		s.groupOf, ops = append(s.groupOf, slices.Repeat([]int{i}, g.Count)...), append(ops, s.operation(g))
		if g.Role == Serve {
			s.log, err = os.CreateTemp("", "gcr-bench-")
			if err != nil {
				return err
			}
			os.Remove(s.log.Name()) // it lasts while it is open
		}
	}
	for id, i := range s.groupOf {
		g, w := r.Program.Groups[i], &r.workers[id]
		s.addPartner(id, g.Between)
		if g.Role == Take || g.Role == Serve {
			w.watch = nil // its rounds wait for an item or a request, and not only for the lock
		} else if w.watch != nil {
			w.watch.pause = g.Pause
		}
	}
	if r.Program.GCPercent != 0 {
		s.gcPercent = debug.SetGCPercent(r.Program.GCPercent)
	}
	r.op = func(w *worker) { ops[s.groupOf[w.id]](w) }
	r.begin, r.report, r.release, r.finish = s.visits.clear, s.report, broadcast(queueLock, s.work, s.room), s.strike
	return nil
}

// addPartner gives a worker the channel that it needs between rounds, if any.
func (s *stage) addPartner(id int, between string) {
	if between != Channel && between != Spawn {
		return
	}
	c := make(chan struct{})
	s.partners[id] = c
	if between == Channel {
		go func() {
			for range c {
				c <- struct{}{}
			}
		}()
	}
}

// strike clears the stage for the next run.
func (s *stage) strike() {
	for _, c := range s.partners {
		if c != nil {
			close(c)
		}
	}
	if s.log != nil {
		s.log.Close()
	}
	if s.Program.GCPercent != 0 {
		debug.SetGCPercent(s.gcPercent)
	}
}

// round returns g's acquisitions, and what comes between them and the next.
func (s *stage) round(g Group) func(*worker) {
	inside, outside := s.steps(g.Inside), s.steps(g.Outside)
	burst := func(w *worker) {
		for range max(g.Burst, 1) {
			s.section(&g, w, inside)
			w.work(outside)
		}
	}
	switch {
	case g.Between == Gosched:
		return func(w *worker) { burst(w); runtime.Gosched() }
	case g.Between == Channel:
		return func(w *worker) { burst(w); s.partners[w.id] <- struct{}{}; <-s.partners[w.id] }
	case g.Between == Spawn:
		return func(w *worker) {
			go func() { burst(w); s.partners[w.id] <- struct{}{} }()
			<-s.partners[w.id]
		}
	case g.Between == Syscall:
		return func(w *worker) { burst(w); _, _ = syscall.Seek(syscall.Stdin, 0, io.SeekCurrent) } // it changes nothing
	}
	return burst
}

// operation returns one round of a group's loop.
func (s *stage) operation(g Group) func(*worker) {
	burst := s.round(g)
	switch {
	case g.Role == Serve:
		sinceStart := make([]int64, len(s.workers)) // when each worker's latest request was due
		return func(w *worker) {
			gap := -math.Log(1-float64(w.next()>>11)/(1<<53)) * float64(g.Pause)
			sinceStart[w.id] += int64(gap)
			due, request := s.startedAt+sinceStart[w.id], &worker{random: w.random}
			time.Sleep(time.Duration(due - runtimehooks.Nanotime()))
			s.running.Go(func() {
				burst(request)
				s.visits.add(runtimehooks.Nanotime() - due)
			})
		}
	case g.Role == Lease:
		return func(w *worker) { s.lease(&g, w) }
	case g.Role == Pace:
		return func(w *worker) { s.pace(&g, w) }
	case g.Role == Query:
		return func(w *worker) { s.query(&g, w) }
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

func (s *stage) section(g *Group, w *worker, inside int) {
	at := &s.stripes[0]
	if n := uint64(len(s.stripes)); n > 1 {
		x := w.next()
		at = &s.stripes[(x&0xffff)*(x>>32&0xffff)*n>>32] // a product of two fractions leans to zero
	}
	if g.Role == Read {
		at.reads.Lock()
		for i := range at.data {
			w.random += at.data[i].n & 1
		}
		w.work(inside)
		at.reads.Unlock()
		return
	}
	at.lock.Lock()
	s.useQueue(g.Role)
	for i := range at.data {
		at.data[i].n++
	}
	if g.Allocates > 0 {
		*at.garbage = make([]byte, g.Allocates)
	}
	if g.Sleeps {
		time.Sleep(g.Inside)
	} else {
		w.work(inside)
	}
	at.lock.Unlock()
	if g.Role == Take {
		at.lock.Lock()
		s.done++
		at.lock.Unlock()
	}
}

// useQueue is what a role does under the lock, besides its work.
func (s *stage) useQueue(role Role) {
	switch role {
	case Add, Broadcast:
		for s.Program.Capacity > 0 && s.queued >= s.Program.Capacity && !s.stopping.Load() {
			s.room.Wait()
		}
		s.queued++
		if role == Add {
			s.work.Signal()
		} else {
			s.work.Broadcast()
		}
	case Take:
		for s.queued <= 0 && !s.stopping.Load() {
			s.work.Wait()
		}
		s.queued--
		s.room.Signal()
	case Serve:
		_, _ = s.log.Write(make([]byte, 120)) // only its time matters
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
	m[Throughput] = total
	if len(groups) > 1 {
		m[FirstGroup], m[LastGroup] = rates[0], rates[len(rates)-1]
	}
	for id := range s.due {
		if due, now := s.due[id].Load(), runtimehooks.Nanotime(); due != 0 && due < now {
			s.visits.add(now - due) // it is still waiting
		}
	}
	if p99 := s.visits.quantile(0.99); p99 > 0 {
		m[VisitorMedian], m[VisitorP99] = s.visits.quantile(0.5), p99
	}
}
