package workload

import (
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/gcrlock/gcrlock/affinity"
	"github.com/gcrlock/gcrlock/runtimehooks"
)

// guarded is the data behind the lock, with the bookkeeping that is done under it.
type guarded struct {
	_    pad
	ops  int64
	tree tree

	holder                 *worker
	node                   int
	handovers, nodeChanges int64
	releasedAt, handoffSum int64

	lines [2]struct {
		n int64
		_ pad
	}
}

const (
	// sleepEvery and sleepFor describe the Sleeper.
	sleepEvery = 1 << 13
	sleepFor   = 200 * time.Microsecond
)

// account notes that w holds the lock.
func (g *guarded) account(w *worker, trackNodes bool) {
	g.ops++
	if trackNodes && g.holder != w {
		g.holder = w
		g.handovers++
		if node := affinity.CurrentNode(); node != g.node {
			g.node = node
			g.nodeChanges++
		}
	}
}

func (r *run) setUpExclusive() error {
	lock, err := r.newLock()
	if err != nil {
		return err
	}
	nodes, _ := affinity.Nodes()
	g, section := r.setUpSections(lock, len(nodes) > 1)
	r.reportOn(g)
	if r.Workload == Handoff {
		r.timeHandoffs(lock, g, section)
	}
	return r.addExtra(lock, g, section)
}

// setUpSections makes an operation one critical section, and returns that and its data.
func (r *run) setUpSections(lock sync.Locker, multiNode bool) (*guarded, func(*worker)) {
	g, inside := new(guarded), r.steps(r.Inside)
	section := func(w *worker) {
		g.account(w, multiNode)
		g.lines[0].n++
		g.lines[1].n++
		w.work(inside)
	}
	if counts := map[int]int{}; r.Workload == Counter {
		section = func(w *worker) {
			g.account(w, multiNode)
			counts[int(w.next()%64)]++
		}
	} else if r.Workload != Timed {
		g.tree.fill()
		section = func(w *worker) {
			g.account(w, multiNode)
			g.tree.apply(w.next())
		}
	}
	r.op = func(w *worker) {
		lock.Lock()
		section(w)
		lock.Unlock()
	}
	return g, section
}

func (r *run) reportOn(g *guarded) {
	var before guarded
	r.begin = func() { before.copyCounters(g) }
	r.report = func(m Metrics) { g.report(m, &before) }
}

//go:norace
func (g *guarded) copyCounters(from *guarded) {
	g.ops, g.handovers, g.nodeChanges, g.handoffSum = from.ops, from.handovers, from.nodeChanges, from.handoffSum
}

//go:norace
func (g *guarded) report(m Metrics, before *guarded) {
	m[NodeChanges] = float64(g.nodeChanges-before.nodeChanges) / float64(max(g.handovers-before.handovers, 1))
	if sum := g.handoffSum - before.handoffSum; sum > 0 {
		m[HandoffTime] = float64(sum) / float64(max(g.ops-before.ops, 1))
	}
}

func (r *run) timeHandoffs(lock sync.Locker, g *guarded, section func(*worker)) {
	r.op = func(w *worker) {
		lock.Lock()
		if g.releasedAt != 0 {
			g.handoffSum += runtimehooks.Nanotime() - g.releasedAt
		}
		section(w)
		g.releasedAt = runtimehooks.Nanotime()
		lock.Unlock()
	}
}

func (r *run) addExtra(lock sync.Locker, g *guarded, section func(*worker)) error {
	switch r.Extra {
	case Sleeper:
		r.op = func(w *worker) {
			lock.Lock()
			section(w)
			if g.ops%sleepEvery == 0 {
				time.Sleep(sleepFor)
			}
			lock.Unlock()
		}
	case Nested:
		outer, err := r.newLock()
		if err != nil {
			return err
		}
		inner := r.op
		r.op = func(w *worker) {
			if w.id%2 == 0 {
				outer.Lock()
				defer outer.Unlock()
			}
			inner(w)
		}
	case Cond:
		r.boundedBuffer(lock, section)
	case Deadlines, DeadlineVisitors:
		return r.addDeadlines(lock, section)
	case Visitor:
		r.addVisitor(lock)
	case Bystanders:
		r.addBystanders()
	}
	return nil
}

// boundedBuffer makes the even workers producers and the odd ones consumers.
func (r *run) boundedBuffer(lock sync.Locker, section func(*worker)) {
	const capacity = 16
	items := 0
	conds := [2]*sync.Cond{sync.NewCond(lock), sync.NewCond(lock)}
	stuckAt, change := [2]int{capacity, 0}, [2]int{1, -1}
	r.release = broadcast(lock, conds[0], conds[1])
	r.op = func(w *worker) {
		side := w.id % 2
		lock.Lock()
		for items == stuckAt[side] && !r.stopping.Load() {
			conds[side].Wait()
		}
		items += change[side]
		section(w)
		lock.Unlock()
		conds[1-side].Signal()
	}
}

// addVisitor adds a goroutine that takes the lock once a millisecond.
func (r *run) addVisitor(lock sync.Locker) {
	var mu sync.Mutex
	var waits []time.Duration
	var waitingSince time.Time
	r.running.Go(func() {
		<-r.started
		time.Sleep(r.Warmup)
		for ; !r.stopping.Load(); time.Sleep(time.Millisecond) {
			mu.Lock()
			start := time.Now()
			waitingSince = start
			mu.Unlock()
			lock.Lock()
			wait := time.Since(start)
			lock.Unlock()
			mu.Lock()
			waits, waitingSince = append(waits, wait), time.Time{}
			mu.Unlock()
		}
	})
	report := r.report
	r.report = func(m Metrics) {
		report(m)
		mu.Lock()
		defer mu.Unlock()
		if !waitingSince.IsZero() {
			waits = append(waits, time.Since(waitingSince))
		}
		slices.Sort(waits)
		if len(waits) > 0 {
			m[VisitorMedian], m[VisitorP99] = float64(waits[len(waits)/2]), float64(waits[len(waits)*99/100])
		}
	}
}

// addBystanders adds goroutines that compute and never touch the lock, one for
// every two cores.
func (r *run) addBystanders() {
	r.others = newWorkers(max(runtime.NumCPU()/2, 1))
	for i := range r.others {
		r.running.Go(func() {
			<-r.started
			for w := &r.others[i]; !r.stopping.Load(); w.ops++ {
				w.work(1000)
			}
		})
	}
}
