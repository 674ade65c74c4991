// Package locks has the 24 locks of the evaluation, chosen after the LiTL library
// and written from their published descriptions.
//
// The spinning ones spin as their C originals do, without yielding. They are here
// to collapse, and are not fit for use.
package locks

import (
	"context"
	"fmt"
	"strings"
	"sync"

	"github.com/gcrlock/gcrlock/asm"
	"golang.org/x/sync/semaphore"
)

// An Env is what a lock may need to know of its surroundings.
type Env struct {
	Goroutines int        // the most that will use it at once
	Node       func() int // the caller's NUMA node, for the hierarchical locks
}

var all = []struct {
	name string
	make func(Env) sync.Locker
}{
	{"tas", func(Env) sync.Locker { return new(tas) }},
	{"ttas", func(Env) sync.Locker { return new(ttas) }},
	{"backoff", func(Env) sync.Locker { return new(backoff) }},
	{"ticket", func(Env) sync.Locker { return new(ticket) }},
	{"ticket-backoff", func(Env) sync.Locker { return &ticket{proportional: true} }},
	{"partitioned", func(Env) sync.Locker { return new(partitioned) }},
	{"anderson", func(e Env) sync.Locker { return newAnderson(e.Goroutines) }},
	{"mcs-spin", func(Env) sync.Locker { return new(mcs) }},
	{"mcs-stp", func(Env) sync.Locker { return &mcs{park: true} }},
	{"clh-spin", func(Env) sync.Locker { return newCLH(false) }},
	{"clh-stp", func(Env) sync.Locker { return newCLH(true) }},
	{"mcs-tp", func(Env) sync.Locker { return new(mcsTP) }},
	{"malthusian-spin", func(Env) sync.Locker { return new(malthusian) }},
	{"malthusian-stp", func(Env) sync.Locker { return &malthusian{mcs: mcs{park: true}} }},
	{"c-bo-mcs-spin", func(e Env) sync.Locker {
		return newCohort(e, new(backoff), func() localLock { return new(mcs) })
	}},
	{"c-bo-mcs-stp", func(e Env) sync.Locker {
		return newCohort(e, new(backoff), func() localLock { return &mcs{park: true} })
	}},
	{"c-tkt-tkt", func(e Env) sync.Locker {
		return newCohort(e, new(ticket), func() localLock { return new(ticket) })
	}},
	{"c-ptl-tkt", func(e Env) sync.Locker {
		return newCohort(e, new(partitioned), func() localLock { return new(ticket) })
	}},
	{"hmcs", func(e Env) sync.Locker { return &hmcs{node: e.Node} }},
	{"mutexee", func(Env) sync.Locker { return &mutexee{wake: make(chan struct{}, 1)} }},
	{"sync.Mutex", func(Env) sync.Locker { return new(sync.Mutex) }},
	{"channel", func(Env) sync.Locker { return make(channel, 1) }},
	{"semaphore", func(Env) sync.Locker { return weighted{semaphore.NewWeighted(1)} }},
	{"gosched", func(Env) sync.Locker { return new(gosched) }},
}

// Names lists the locks.
func Names() []string {
	var names []string
	for _, l := range all {
		names = append(names, l.name)
	}
	return names
}

// New returns a new lock of the named kind.
func New(name string, env Env) (sync.Locker, error) {
	for _, l := range all {
		if l.name == name {
			return l.make(env), nil
		}
	}
	return nil, fmt.Errorf("unknown lock %q; the locks are %s", name, strings.Join(Names(), ", "))
}

type pad [120]byte

// relax is n steps of a spin loop. Its prologue is where Go can preempt a spinner.
//
//go:noinline
func relax(n int) {
	for range n {
		asm.Pause()
	}
	if giveWay != nil {
		giveWay()
	}
}

// giveWay is set by tests, which share the machine and cannot wait a time slice for each hand-over.
var giveWay func()

type channel chan struct{}

func (c channel) Lock()   { c <- struct{}{} }
func (c channel) Unlock() { <-c }

type weighted struct{ *semaphore.Weighted }

func (w weighted) Lock()   { _ = w.Acquire(context.Background(), 1) } // cannot fail
func (w weighted) Unlock() { w.Release(1) }
