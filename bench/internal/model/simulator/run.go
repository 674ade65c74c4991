//go:build gcrcheck

package main

import (
	"fmt"
	"reflect"
	"sync"
	"unsafe"

	"github.com/gcrlock/gcrlock/bench/internal/model"
	"github.com/gcrlock/gcrlock/bench/internal/model/baseline"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
	"github.com/gcrlock/gcrlock/gcr"
	"github.com/gcrlock/gcrlock/internal/sim"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/internal/tuning"
)

// A run is a scenario in progress.
type run struct {
	model.Scenario
	world    *world
	data     []model.Line
	finished []float64 // when each looping goroutine last finished an operation
	measured float64   // when the present measurement began
	stuck    bool
	counts
}

// counts are of one measurement.
type counts struct {
	ops, visits            int
	longestWait, visitTime float64
}

// A world is a model.World with the locks' real guard.
type world struct {
	*model.World
	guarded map[*uint64]*[guardedLines]model.Line
	blocked map[*uint64]int // how many goroutines are parked for each guard
	running bool            // until then there is no goroutine to take a guard
}

// guardedLines is how many lines of a queue a holder of its guard waits for in turn.
const guardedLines = 2

func (w *world) Lock(word *uint64) {
	if !w.running {
		return
	}
	if m := baseline.MutexAt(word); !step.SpinForGuard(m.TryLock, w.Pause) {
		w.blocked[word]++
		m.Lock()
		w.blocked[word]--
	}
	if w.guarded[word] == nil {
		w.guarded[word] = new([guardedLines]model.Line)
	}
	for i := range guardedLines {
		w.Spend(w.Touch(&w.guarded[word][i], true) + w.Loop)
	}
}

func (w *world) Unlock(word *uint64) {
	if w.running {
		baseline.MutexAt(word).Unlock()
	}
}

func (w *world) Jammed(word *uint64) bool { return w.blocked[word] > 0 }

func (r *run) start() error {
	r.world = &world{model.New(r.Machine, r.Procs), map[*uint64]*[guardedLines]model.Line{}, map[*uint64]int{}, false}
	r.data = make([]model.Line, r.Depth)
	sim.Current, baseline.World = r.world, r.world.World
	op, err := r.operation()
	r.world.running = true
	r.finished = make([]float64, r.Goroutines)
	for i := range r.Goroutines {
		r.world.Go(r.Pinned, func() {
			for ; ; r.ops++ {
				op()
				r.noteWait(r.finished[i], r.world.Time())
				r.finished[i] = r.world.Time()
			}
		})
	}
	for range r.Visitors {
		r.world.Go(r.Pinned, func() { r.visit(op) })
	}
	return err
}

// noteWait counts the part of a wait that falls in the present measurement.
func (r *run) noteWait(from, to float64) {
	r.longestWait = max(r.longestWait, to-max(from, r.measured))
}

// visit is the life of a visitor. The model has no timers, so it naps.
func (r *run) visit(op func()) {
	for {
		for range 3 {
			r.world.Nap()
		}
		start := r.world.Time()
		op()
		r.visits, r.visitTime = r.visits+1, r.visitTime+r.world.Time()-start
	}
}

// vary keeps goroutines from marching in step, as real ones never do.
func (r *run) vary(ns float64) float64 { return ns * (0.9 + 0.2*r.world.Random.Float64()) }

// operation returns one round of a goroutine's loop.
func (r *run) operation() (func(), error) {
	if r.Lock == model.AtomicAdd {
		var word baseline.Number[uint64]
		return func() { word.Add(1) }, nil
	}
	lock, err := r.newLock()
	rw, _ := lock.(readLocker)
	return func() {
		if rw != nil && r.world.Random.Float64() >= r.WriteShare {
			rw.RLock()
			r.section(false)
			rw.RUnlock()
		} else {
			lock.Lock()
			r.section(true)
			lock.Unlock()
		}
		r.world.Spend(r.vary(r.Outside + r.Machine.Loop/2))
	}, err
}

type readLocker interface {
	RLock()
	RUnlock()
}

// section is a critical section. Its work overlaps the wait for its data.
func (r *run) section(write bool) {
	var wait float64
	for i := range r.data {
		wait += r.world.Touch(&r.data[i], write)
	}
	r.world.Spend(max(r.vary(r.Inside), wait) + r.Machine.Loop/2)
}

// alone gives a lock an address that is the same within a line on every run.
type alone[T any] struct {
	lock T
	_    [256]byte
}

func (r *run) newLock() (lock sync.Locker, err error) {
	switch newBaseline := baseline.Locks[r.Lock]; {
	case r.Lock == workload.GCRMutex:
		lock = &new(alone[gcr.Mutex]).lock
	case r.Lock == workload.GCRRWMutex:
		lock = &new(alone[gcr.RWMutex]).lock
	case newBaseline == nil:
		return nil, fmt.Errorf("the model has no lock %q", r.Lock)
	default:
		lock = newBaseline()
	}
	if _, ok := lock.(readLocker); ok {
		r.world.Join(reflect.ValueOf(lock).UnsafePointer(), unsafe.Sizeof(sync.RWMutex{}))
	}
	if r.Variant == "" {
		return lock, nil
	}
	machine := &tuning.Machine{CurrentNode: r.world.Node}
	for socket := range r.Machine.Sockets {
		machine.Nodes = append(machine.Nodes, socket)
	}
	onModel := func(c *tuning.Config) error { c.Machine = machine; return nil }
	return gcr.Wrap(lock, append(workload.Variants[r.Variant], onModel)...), nil
}
