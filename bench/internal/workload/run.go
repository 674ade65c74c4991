package workload

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gcrlock/gcrlock/affinity"
	"github.com/gcrlock/gcrlock/runtimehooks"
)

// A run is a measurement in progress.
type run struct {
	Spec
	op                  func(*worker) // one operation, without the outside work
	begin               func()        // called as the measured time begins
	report              func(Metrics) // adds the workload's own metrics
	release             func()        // wakes goroutines that wait for a condition, once stopping is set
	finish              func()        // called when they have all ended
	running             sync.WaitGroup
	workers             []worker
	rates               []float64 // of each worker, once it is measured
	others              []worker  // bystanders
	outside             int       // steps
	started             chan struct{}
	startedAt           int64 // the clock when started was closed
	_                   pad
	measuring, stopping atomic.Bool
	_                   pad
}

type pad [128]byte

// A worker is one goroutine's private state. Its counters are read racily while it
// runs: an atomic store would cost as much as a short critical section.
type worker struct {
	id         int
	random     uint64
	begun, ops int64      // operations
	watch      *stopwatch // nil unless waits are timed
	_          pad
}

func newRun(spec Spec) *run {
	r := &run{Spec: spec, outside: spec.steps(spec.Outside), started: make(chan struct{})}
	r.workers = newWorkers(spec.Goroutines)
	if spec.TimeWaits {
		for i := range r.workers {
			r.workers[i].watch = new(stopwatch)
		}
	}
	r.begin, r.report, r.release, r.finish = nothing, func(Metrics) {}, nothing, nothing
	return r
}

func newWorkers(n int) []worker {
	workers := make([]worker, n)
	for i := range workers {
		workers[i] = worker{id: i, random: uint64(i+1) * 0x9e3779b97f4a7c15}
	}
	return workers
}

// measure starts the workers together, lets them warm up, and counts what they do
// in the time that follows.
//
//go:norace
func (r *run) measure() (Metrics, error) {
	defer r.stop()
	if err := r.launch(); err != nil {
		close(r.started)
		return nil, err
	}
	runtime.GC()
	time.Sleep(time.Until(r.Start))
	r.startedAt = runtimehooks.Nanotime()
	for i := range r.workers {
		if s := r.workers[i].watch; s != nil {
			s.began = r.startedAt
		}
	}
	close(r.started)
	time.Sleep(r.Warmup)

	r.begin()
	r.measuring.Store(true)
	start, cpu, before, othersBefore := time.Now(), cpuTime(), counts(r.workers, nil), counts(r.others, nil)
	time.Sleep(r.Duration)
	ops, othersOps := counts(r.workers, before), counts(r.others, othersBefore)
	elapsed := time.Since(start).Seconds()

	m := Metrics{Throughput: float64(sum(ops)) / elapsed, Unfairness: unfairness(ops)}
	if cpu >= 0 {
		m[Cores] = (cpuTime() - cpu).Seconds() / elapsed
	}
	if len(r.others) > 0 {
		m[BystanderRate] = float64(sum(othersOps)) / elapsed
	}
	for _, n := range ops {
		r.rates = append(r.rates, float64(n)/elapsed)
	}
	reportWaits(m, r.workers, runtimehooks.Nanotime())
	r.report(m)
	r.discountUnscheduled(m)
	return m, nil
}

func (r *run) stop() {
	r.stopping.Store(true)
	if !r.Abandon {
		r.release()
		r.running.Wait()
		r.finish()
	}
}

// A condition is a sync.Cond or a gcr.Cond.
type condition interface {
	Wait()
	Signal()
	Broadcast()
}

// broadcast is a release for goroutines that wait on the given conditions of l.
func broadcast(l sync.Locker, conds ...condition) func() {
	return func() {
		l.Lock()
		defer l.Unlock()
		for _, c := range conds {
			c.Broadcast()
		}
	}
}

// discountUnscheduled drops the figure of unfairness if it is the scheduler's: goroutines
// that seldom block take turns of 10 ms, and in a short run some never come to the lock.
//
//go:norace
func (r *run) discountUnscheduled(m Metrics) {
	for i, rate := range r.rates {
		if r.Workload == Timed && rate == 0 && r.workers[i].begun == r.workers[i].ops {
			m[Unscheduled]++
			delete(m, Unfairness)
		}
	}
}

// launch returns once every worker is ready to start.
func (r *run) launch() error {
	var nodes []affinity.Node
	if r.Pin {
		all, err := affinity.Nodes()
		if err != nil {
			return err
		}
		nodes = slices.DeleteFunc(all, func(n affinity.Node) bool { return len(n.CPUs) == 0 })
	}
	ready := make(chan error)
	r.running.Add(len(r.workers))
	for i := range r.workers {
		go func() {
			var err error
			if r.Pin {
				_, err = affinity.Pin(nodes[i%len(nodes)].ID) // the thread ends with the goroutine
			}
			ready <- err
			<-r.started
			r.loop(&r.workers[i])
		}()
	}
	var failure error
	for range r.workers {
		if err := <-ready; failure == nil {
			failure = err
		}
	}
	return failure
}

func (r *run) loop(w *worker) {
	var between func()
	switch r.Between {
	case Gosched:
		between = runtime.Gosched
	case Channel:
		there, back := make(chan struct{}), make(chan struct{})
		defer close(there)
		go func() {
			for range there {
				back <- struct{}{}
			}
		}()
		between = func() { there <- struct{}{}; <-back }
	}
	for spawn := r.Between == Spawn; !r.stopping.Load(); {
		w.begun++
		r.op(w)
		w.ops++
		w.work(r.outside)
		if w.watch != nil {
			w.watch.lap(runtimehooks.Nanotime(), &r.measuring)
		}
		if spawn {
			go r.loop(w)
			return
		}
		if between != nil {
			between()
		}
	}
	r.running.Done()
}

// counts returns each worker's operations since an earlier count, which may be nil.
//
//go:norace
func counts(workers []worker, since []int64) []int64 {
	ops := make([]int64, len(workers))
	for i := range workers {
		ops[i] = workers[i].ops
		if since != nil {
			ops[i] = max(ops[i]-since[i], 0) // a round that misses its deadline lowers the count for a moment
		}
	}
	return ops
}

func sum(ops []int64) (total int64) {
	for _, n := range ops {
		total += n
	}
	return total
}

// unfairness is the paper's factor: the share of all operations that the busier half
// of the workers did. 0.5 is fair and 1 is not.
func unfairness(ops []int64) float64 {
	total := sum(ops)
	if total == 0 {
		return 1
	}
	sorted := slices.Sorted(slices.Values(ops))
	upper := float64(sum(sorted[(len(ops)+1)/2:]))
	if len(ops)%2 == 1 {
		upper += float64(sorted[len(ops)/2]) / 2
	}
	return upper / float64(total)
}
